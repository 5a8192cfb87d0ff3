"""The sampling rate that an interpolated picture came from.

Interpolation mirrors the spectrum about the source's Nyquist limit. So the square of the analytic
signal in a band around that limit turns at the source's sampling rate, with one phase all over the
frame. Defocus and low-pass filters empty the band, but leave no such phase. The method is ours.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from chartscan._core.arrays import Array, median

# Lines that are read. Each is taken less the one this far on, which drops upright gratings.
_LINES, _LAG = 192, 3
# Source samples per pixel at the borders of the bands: enlargements from 1.14 to 6.3 times.
_RATES = np.geomspace(0.16, 0.88, 12)
# A band's half-width, as a share of its centre.
_BAND_SHARE = 0.24
# Bins over which a line's spectrum is levelled, and the least power, in 8-bit codes squared.
_LEVELLED, _FAINTEST = 21, 0.02
# Rates that are tried for each cycle per line; cycles within which a peak has its own skirt.
_PADDING, _SKIRT = 4, 6
# Two axes that keep the picture's shape have rates this close.
_SAME_RATE = 0.003
# A peak over its band's median, and over any rival: for proof, and for a likely rate.
_PROVEN, _LIKELY = (8.0, 2.0), (5.5, 1.35)
# Under this rate a picture's own shapes are coherent, and a peak needs this much coherence.
_SHAPES, _AMONG_SHAPES = 0.3, 0.4
# A peak over its band's median that seconds the other axis's rate.
_SECONDING = 3.2
# At a usual rate: the two axes' peaks over their bands' medians, together and alone.
_USUAL_TOGETHER, _USUAL_ALONE = 7.0, 2.0
# There a peak is at least this share of its axis's highest, and within so many cycles per line.
_OF_HIGHEST, _ROUNDED = 0.75, 1.1
# Most scalers lay the source's border on the frame's. This is the cosine of such a phase.
_ALIGNED = 0.85
# A codec's blocks are coherent at eighths of the rate, and its macroblocks faintly at sixteenths.
# By eighth: the coherence that an enlargement needs there. H.264's blocks of 4 reach 0.55 at 6/8.
_AT_EIGHTHS = {2: 0.5, 3: 0.5, 4: 0.38, 5: 0.6, 6: 0.75}
# The coherence that a starved encoder's blocks alone reach at a half.
_OF_STARVED_BLOCKS = 0.52
# An enlargement must exceed the eighths beside it by this much, and any other rate by this factor.
_OVER_BLOCKS, _OVER_OTHERS = 0.09, 1.6
# There, the coherence that needs no alignment.
_PLAIN = 0.6
# To second the other axis there: a share of its coherence, and an excess over the next eighths.
_SECONDING_SHARE, _SECONDING_EXCESS = 0.6, 0.13


def interpolation_rates(
    across: "Mirror", down: "Mirror", usual: tuple[float, ...]
) -> tuple[float | None, float | None]:
    """Most enlargements keep the shape, so that two axes short of proof can second each other."""
    rates = across.proven_rate(), down.proven_rate()
    if all(rates):
        return rates
    for one, other, proven in ((across, down, rates[0]), (down, across, rates[1])):
        rate = proven or (None if any(rates) else one.likely_rate())
        if rate and (seconded := other.seconding(rate, abs(one.at(rate)))):
            return (rate, seconded) if one is across else (seconded, rate)
    if any(rates):
        return rates
    # A few rates give chance far fewer tries than all do, so that less evidence will do.
    for rate in usual:
        (own_across, first), (own_down, second) = across.near(rate), down.near(rate)
        if first + second > _USUAL_TOGETHER and min(first, second) > _USUAL_ALONE:
            return own_across, own_down
    return rates


def slopes_of(lines: Array) -> Array:
    """Each pixel less the one before it, and 0 for a line's first."""
    # Laid end to end, the lines are taken in one pass.
    flat, slopes = lines.ravel(), np.empty(lines.shape, lines.dtype)
    np.subtract(flat[1:], flat[:-1], out=slopes.ravel()[1:])
    slopes[:, 0] = 0
    return slopes


class _Band(NamedTuple):
    """The spectrum's bins about one source limit, and the rates that their square is tried at."""

    bins: slice
    # The length of the analytic signal, and the bins of its square's transform that are the rates.
    samples: int
    tried: slice
    rates: Array
    # For each rate, over the pairs of bins that add up to it.
    scale: Array

    def coherence(self, spectra: Array) -> Array:
        own = spectra[:, self.bins]
        # Padded here, since NumPy then transforms several lines at once.
        band: Array = np.zeros((len(own), self.samples), np.complex64)
        band[:, : own.shape[1]] = own
        analytic = np.fft.ifft(band, out=band)
        analytic *= analytic
        squares = np.full(len(own), 1 / len(own), np.complex64) @ analytic
        return np.fft.fft(squares, _PADDING * self.samples)[self.tried] * self.scale


@lru_cache(16)
def _bands(length: int) -> list[_Band]:
    bands = []
    for low, high in pairwise(_RATES):
        middle = round((low + high) / 4 * length)
        reach = min(int(_BAND_SHARE * middle), length // 2 - middle)
        samples = cv2.getOptimalDFTSize(3 * reach)
        cycles = 2 * (middle - reach) + np.arange(_PADDING * samples) / _PADDING
        tried = slice(*np.searchsorted(cycles, [low * length, high * length]))
        pairs = 2 * reach + 1 - np.abs(cycles[tried] - 2 * middle)
        bins = slice(middle - reach, middle + reach + 1)
        bands.append(_Band(bins, samples, tried, cycles[tried] / length, samples / pairs))
    return bands


def _levelled_spectra(lines: Array) -> Array:
    """Of lines in 8-bit codes. Slopes, unlike levels, have no step where a line's ends meet."""
    spectra = np.fft.rfft(slopes_of(lines), norm="ortho")
    gains = np.square(2 * np.sin(np.pi * np.fft.rfftfreq(lines.shape[1])), dtype=np.float32)
    # In place, since fresh memory costs more than these sums.
    power = np.abs(spectra)
    power = cv2.blur(np.square(power, out=power), (_LEVELLED, 1), power)
    np.abs(power, out=power)
    power += _FAINTEST * gains + 1e-6
    spectra *= np.reciprocal(np.sqrt(power, out=power), out=power)
    return spectra


class Mirror:
    """Of an image's rows. A rate is the source's samples per pixel along them."""

    def __init__(self, luma: Array, is_starved: bool = False) -> None:
        self._of_blocks = _OF_STARVED_BLOCKS * is_starved
        picked = np.linspace(0, len(luma) - 1 - _LAG, _LINES).astype(int)
        lines = luma[picked + _LAG]
        lines -= luma[picked]
        lines *= 255
        self._length = luma.shape[1]
        spectra, bands = _levelled_spectra(lines), _bands(self._length)
        coherences = [band.coherence(spectra) for band in bands]
        self._rates = np.concatenate([band.rates for band in bands])
        self._coherence = np.concatenate(coherences)
        self._sizes = np.abs(self._coherence)
        usual = [median(np.abs(each)) + 1e-9 for each in coherences]
        self._prominence = self._sizes / np.repeat(usual, [len(each) for each in coherences])
        self._is_free = ~self._is_multiple_of(1 / 8, _SKIRT) & ~self._is_multiple_of(1 / 16, 2)

    def at(self, rate: float) -> complex:
        """The coherence: 1 where all of the band is mirrored, and in phase with the border."""
        return complex(self._coherence[np.abs(self._rates - rate).argmin()])

    def proven_rate(self) -> float | None:
        peak = self._peak(*_PROVEN)
        if peak and self.at(peak).real > -_ALIGNED * abs(self.at(peak)):
            return peak
        # The lowest, since its multiples hold too.
        for eighth, least in _AT_EIGHTHS.items():
            beside = [abs(self.at(k / 8)) for k in (eighth - 2, eighth - 1, eighth + 1) if k > 1]
            if self._holds_at(eighth, max(least, max(beside) + _OVER_BLOCKS)):
                return eighth / 8
        return None

    def likely_rate(self) -> float | None:
        peak = self._peak(*_LIKELY)
        return peak if peak and self.at(peak).real > _ALIGNED * abs(self.at(peak)) else None

    def seconding(self, rate: float, coherence: float) -> float | None:
        """Its own rate near that of the other axis, which has this coherence."""
        if (8 * rate).is_integer():
            eighth = round(8 * rate)
            # Blocks of 4 show about as much at 6/8 as at a half.
            blocks = max(_SECONDING_EXCESS, 2 * self._excess(6) * (eighth == 4))
            holds = self._holds_at(eighth, _SECONDING_SHARE * coherence)
            return rate if holds and self._excess(eighth) > blocks else None
        is_near = np.abs(self._rates - rate) < _SAME_RATE
        turned = self._coherence.real > _ALIGNED * self._sizes
        prominence = self._prominence * is_near * turned
        best = int(np.argmax(prominence))
        return float(self._rates[best]) if prominence[best] > _SECONDING else None

    def near(self, rate: float) -> tuple[float, float]:
        """A peak's own rate, and its prominence in phase with the border; 0 among higher ones."""
        in_phase = self._prominence * self._coherence.real / (self._sizes + 1e-9)
        in_phase *= np.abs(self._rates - rate) * self._length < _ROUNDED
        best = int(np.argmax(in_phase))
        leads = in_phase[best] > _OF_HIGHEST * (self._prominence * self._is_free).max()
        return float(self._rates[best]), float(in_phase[best] * leads)

    def _peak(self, least_prominence: float, over_rival: float) -> float | None:
        """A chart's grid is coherent too, but at many rates, and one grating with a broad peak."""
        best = int(np.argmax(self._sizes * self._is_free))
        rate = float(self._rates[best])
        # The source's mosaic shows at half its rate, and pixels fold the rate's multiples.
        is_own = self._is_multiple_of(rate / 2, _SKIRT) | self._is_multiple_of(1 - rate, _SKIRT)
        rival = int(np.argmax(self._sizes * (self._is_free & ~is_own)))
        if self._prominence[rival] > _PROVEN[0]:
            over_rival = _PROVEN[1]
        holds = self._prominence[best] > least_prominence
        least = _AMONG_SHAPES if rate < _SHAPES else 0.0
        holds &= self._sizes[best] > max(least, over_rival * self._sizes[rival])
        return rate if holds else None

    def _holds_at(self, eighth: int, least: float) -> bool:
        coherence = self.at(eighth / 8)
        size = abs(coherence)
        others = _OVER_OTHERS * self._sizes[self._is_free].max(initial=0)
        is_turned = coherence.real > (-_ALIGNED if size > _PLAIN else _ALIGNED) * size
        return size > max(least, others, self._of_blocks) and is_turned

    def _excess(self, eighth: int) -> float:
        """Blocks of 8 are about as coherent at one eighth as at those beside it."""
        beside = [abs(self.at(k / 8)) for k in (eighth - 1, eighth + 1) if k / 8 > _RATES[0]]
        return abs(self.at(eighth / 8)) - sum(beside) / len(beside)

    def _is_multiple_of(self, rate: float, cycles: float) -> Array:
        return np.abs(self._rates - np.rint(self._rates / rate) * rate) * self._length < cycles
