"""Splits a profile into runs of lines of one pitch, wherever they are and whatever their pitch.

The method is a matching pursuit (ours). Windows of many lengths are ranked by how well one sine
explains them. The best grows to the stretch that its sine fits, and is then taken out.
"""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from chartscan._core.arrays import Array, Span
from chartscan._core.samples import vertex

NYQUIST = 0.5
# Samples in the windows tried. A window holds at most this many cycles, since a run can grow.
_WINDOWS = (10, 16, 26, 42, 68, 110, 180, 290, 470)
_FEWEST_CYCLES, _MOST_CYCLES = 2.0, 20.0
# Share of a run's variance that one sine must explain. A square wave's has 0.81.
_LEAST_PURITY = 0.58
# Cycles times -ln(1 - purity), which three bars just reach. Purity counts up to the second number.
_LEAST_EVIDENCE, _FULL_PURITY = 3.4, 0.95
_MOST_TRIES = 24
# Cycles over a stretch by which its frequency is varied.
_TRIED = np.linspace(-0.6, 0.6, 9)
# At Nyquist, samples do not tell a sine from a cosine. This bounds the gain of noise near it.
_MIRROR_WEIGHT = 0.95
# Runs this near in pitch, and within this many cycles, are one that jitter or perspective split.
_SAME_PITCH, _SMALL_GAP = 0.03, 2.5
# A short run does not tell its pitch better than this many cycles over its length.
_UNTOLD_CYCLES = 0.25
# The third harmonic over the fundamental: bars have 1/3.
_SQUARE = 0.2
# A window is shorter than the run that it grows to, so it needs only this share of the evidence.
_WINDOW_EVIDENCE = 0.7
# A window is spent once a run has taken this share of it.
_SPENT = 0.15
# A growing run is given up under these shares of the shortest window and of the fewest cycles.
_SHRUNK_LENGTH, _SHRUNK_CYCLES = 0.7, 0.8
# It has settled when its ends move by no more than this share of its length.
_SETTLED = 0.04


@dataclass(frozen=True)
class Run:
    """Places are in samples, and `frequency` in cycles per sample."""

    span: Span
    frequency: float
    # Peak to peak, of the fundamental. At Nyquist it is only what the samples' phase shows.
    swing: float
    mean: float
    # Where one of its peaks lies.
    peak_at: float
    purity: float
    is_square: bool

    @property
    def length(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def cycles(self) -> float:
        return self.length * self.frequency


def find_runs(profile: Array, least_swing: float) -> list[Run]:
    """From first to last, up to Nyquist.

    >>> x = np.arange(200)
    >>> runs = find_runs(np.sin(np.where(x < 100, 0.1, 0.25) * 2 * np.pi * x), 0.1)
    >>> [round(run.frequency, 2) for run in runs]
    [0.1, 0.25]
    """
    profile = np.asarray(profile, float)
    evidence, firsts, lasts, frequencies = _windows(profile, least_swing)
    runs: list[Run] = []
    for _ in range(_MOST_TRIES):
        if not evidence.any():
            break
        best = int(evidence.argmax())
        first, last = int(firsts[best]), int(lasts[best])
        middle = (first + last) / 2
        low = max((math.ceil(run.span[1]) for run in runs if run.span[1] < middle), default=0)
        ends = (math.ceil(run.span[0]) for run in runs if run.span[0] > middle)
        high = min(ends, default=len(profile))
        stretch = max(first, low) - low, min(last, high) - low
        run = _grown(profile[low:high], stretch, float(frequencies[best]))
        tried = np.abs(frequencies - frequencies[best]) * (last - first) < 1
        evidence[tried & (firsts < middle) & (lasts > middle)] = 0
        if run and run.swing >= least_swing:
            span = run.span[0] + low, run.span[1] + low
            runs.append(replace(run, span=span, peak_at=run.peak_at + low))
            shared = np.minimum(lasts, span[1]) - np.maximum(firsts, span[0])
            evidence[shared > _SPENT * np.minimum(lasts - firsts, 3 * run.length)] = 0
    return _joined(sorted(runs, key=lambda run: run.span))


def fit_sine(values: Array, frequency: float) -> tuple[float, complex]:
    """The best frequency near this one, and its complex amplitude at the first sample."""
    tried = frequency + _TRIED / len(values)
    energy = _least_squares(values, tried)[1]
    best = min(max(int(energy.argmax()), 1), len(tried) - 2)
    between = float(vertex(*energy[best - 1 : best + 2]))
    frequency = float(tried[best] + min(max(between, -1), 1) * (tried[1] - tried[0]))
    frequency = min(frequency, NYQUIST)
    return frequency, complex(_least_squares(values, frequency)[0])


def _least_squares(values: Array, frequencies: Array | float) -> tuple[Array, Array]:
    """Of a level and a sine at each frequency: the complex amplitude and the variance explained."""
    count = len(values)
    waves = np.exp(np.multiply.outer(frequencies * (-2j * np.pi), np.arange(count)))
    seen = waves @ (values - values.sum() / count) * (2 / count)
    leak = waves.sum(axis=-1) / count
    gain = 1 - abs(leak) ** 2
    mirror = _MIRROR_WEIGHT * ((waves * waves).sum(axis=-1) / count - leak**2)
    amplitudes = (gain * seen - mirror * seen.conj()) / (gain**2 - abs(mirror) ** 2 + 1e-9)
    return amplitudes, (amplitudes * seen.conj()).real / 2


def _evidence(cycles: Array | float, purity: Array | float) -> Array:
    return -cycles * np.log1p(-np.minimum(purity, _FULL_PURITY))


def _windows(profile: Array, least_swing: float) -> Array:
    """Rows of evidence, first sample, end and frequency, for the windows that may hold lines."""
    single, found = profile.astype(np.float32), []
    for length in (each for each in _WINDOWS if each <= len(profile)):
        cycles, waves = _waves(length)
        starts = np.arange(0, len(profile) - length + 1, length // 4)
        windows = single[starts[:, None] + np.arange(length)]
        windows -= windows.sum(axis=1, keepdims=True) / length
        sizes = np.abs((windows @ waves).view(np.complex64))
        best = sizes.argmax(axis=1)
        amplitudes, energies = sizes[np.arange(len(best)), best], np.vecdot(windows, windows)
        found.append((starts, starts + length, cycles[best], amplitudes, energies))
    if not found:
        return np.zeros((4, 0))
    firsts, lasts, held, amplitudes, energies = map(np.concatenate, zip(*found, strict=True))
    purity = amplitudes**2 * (lasts - firsts) / (2 * energies + 1e-12)
    evidence = _evidence(held, purity)
    kept = (purity > _LEAST_PURITY) & (2 * amplitudes > least_swing)
    kept &= evidence > _WINDOW_EVIDENCE * _LEAST_EVIDENCE
    return np.array([evidence, firsts, lasts, held / (lasts - firsts)])[:, kept]


@cache
def _waves(length: int) -> tuple[Array, Array]:
    """Cycles in a window, a quarter apart, and their cosines and sines in alternate columns."""
    cycles = np.arange(_FEWEST_CYCLES, min(_MOST_CYCLES, NYQUIST * length) + 0.1, 0.25)
    waves = np.exp(np.arange(length)[:, None] * cycles * (-2j * np.pi / length)) * (2 / length)
    return cycles, waves.astype(np.complex64).view(np.float32)


def _grown(profile: Array, stretch: tuple[int, int], frequency: float) -> Run | None:
    """In turn, the best pitch for the stretch and the best stretch for the pitch."""
    first, last = stretch
    places, middle = np.arange(len(profile)), (first + last) // 2
    for rounds_left in range(4, -1, -1):
        is_short = last - first < _SHRUNK_LENGTH * _WINDOWS[0]
        if is_short or (last - first) * frequency < _SHRUNK_CYCLES * _FEWEST_CYCLES:
            return None
        values = profile[first:last]
        frequency, amplitude = fit_sine(values, frequency)
        phases = (places - first) * (2 * np.pi * frequency) + cmath.phase(amplitude)
        model = abs(amplitude) * np.cos(phases)
        fitted = model[first:last]
        mean = float((values - fitted).sum()) / len(values)
        misfit = (profile - model - mean) ** 2
        residual = float(misfit[first:last].sum()) / len(values)
        power = float(fitted @ fitted) / len(values)
        # Flat ground misses by the sine's whole power, so the line is drawn at half of that.
        gain = np.maximum(residual + power / 2 - misfit, -8 * power).cumsum()
        start = int(gain[:middle].argmin()) + 1 if middle and gain[:middle].min() < 0 else 0
        end = middle + int(gain[middle:].argmax()) + 1
        if not rounds_left or abs(start - first) + abs(end - last) <= _SETTLED * (last - first):
            break
        first, last = start, end
    purity, cycles = power / (power + residual + 1e-12), (last - first) * frequency
    is_lines = purity >= _LEAST_PURITY and _evidence(cycles, purity) >= _LEAST_EVIDENCE
    if not is_lines or cycles < _FEWEST_CYCLES:
        return None
    third = -2 * float((values - mean) @ np.cos(3 * phases[first:last])) / len(values)
    is_square = 3 * frequency < NYQUIST and third > _SQUARE * abs(amplitude)
    peak_at = (first + last) // 2 - math.remainder(phases[(first + last) // 2], math.tau) / (
        math.tau * frequency
    )
    span = first - 0.5, last - 0.5
    return Run(span, frequency, 2 * abs(amplitude), mean, peak_at, purity, is_square)


def _joined(runs: list[Run]) -> list[Run]:
    joined = runs[:1]
    for run in runs[1:]:
        last = joined[-1]
        is_near = (run.span[0] - last.span[1]) * run.frequency < _SMALL_GAP
        is_alike = 0.5 < run.swing / last.swing < 2
        allowed = max(_SAME_PITCH, _UNTOLD_CYCLES / min(run.cycles, last.cycles))
        if is_near and is_alike and abs(run.frequency / last.frequency - 1) < allowed:
            longer = max(last, run, key=lambda each: each.length)
            frequency = (last.cycles + run.cycles) / (last.length + run.length)
            joined[-1] = replace(longer, span=(last.span[0], run.span[1]), frequency=frequency)
        else:
            joined.append(run)
    return joined
