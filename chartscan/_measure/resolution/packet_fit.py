"""The pitch and the swing of the lines in packets (ours).

The pitch is a peak of the windowed spectrum, and the swing that of a least-squares sine at it.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Packet
from chartscan._chart.shapes import wave_vector
from chartscan._core.arrays import Array
from chartscan._measure.readers.strips import Layout, read_strips
from chartscan._measure.resolution.packet_spectrum import Spectrum, spectrum_of
from chartscan._measure.resolution.view import UNDER_NYQUIST, middle_of
from chartscan._measure.scene import Scene
from chartscan._patterns.carrier import Carrier, Fundamental

# Lines are sought between these multiples of the expected frequency. Copies are off by up to 11%.
NEAR_PITCH = (0.85, 1.16)
# The strongest pattern is sought this far: an alias, or a copy with quite other gratings.
_ANY_PITCH = (0.25, 1.9)
# This share of a packet's height is read, to stay clear of its neighbours' blur.
_HEIGHT_READ = 0.7
# Enough samples that phosphor stripes and noise average out in a large photograph.
_MOST_ROWS, _MOST_PER_CYCLE = 40, 6
# At least this share of a packet's weight must lie inside the frame.
_LEAST_SEEN = 0.6
# Fewer cycles do not tell their own pitch.
_CYCLES_FOR_A_PITCH = 3.0
# A pitch this near the expected one cannot be told from it.
_SAME_PITCH = 0.005
# Lines must stand out by this many standard errors, since they are the best of a dozen pitches.
_SIGNIFICANT = 4.0
# Pixels hold no lines finer than this, in cycles per pixel.
_FINEST = UNDER_NYQUIST / 2
# A packet must hold this many cycles fewer than it would at Nyquist, to be told from its alias.
_CYCLES_FROM_NYQUIST = 1.6
# Under the taper, noise averages as over this share of the pixels.
_TAPERED = 2 / 3


@dataclass(frozen=True, eq=False)
class PacketFit:
    """Swings (peak to peak) and levels are in the scene's response plane."""

    # Whether lines stand out from noise, and whether `tvl` is theirs and not the expected one.
    found: bool
    pitch_is_measured: bool
    # Expected so near Nyquist, or past it, that the lines merge with their alias.
    near_nyquist: bool
    tvl: float
    swing: float
    sigma: float
    mean: float
    # The strongest pattern in the packet, whatever its pitch.
    strongest_tvl: float
    strongest_swing: float
    # Pixels that were read, as if all had the same weight.
    area_px: float
    pixel: Array
    gradient: Array

    def with_noise(self, noise: float) -> "PacketFit":
        """`noise` is a pixel's. The few rows of a small packet can agree by chance."""
        sigma = 2 * noise * math.sqrt(2 / max(self.area_px, 1))
        if sigma <= self.sigma or not self.sigma:
            return self
        return replace(self, sigma=sigma, found=self.found and self.swing > _SIGNIFICANT * sigma)


def fit_packets(
    scene: Scene, packets: tuple[Packet, ...], expected_tvl: Array, main: Spectrum | None = None
) -> tuple[list[PacketFit | None], Spectrum]:
    """Packets of about one size; None for one that is out of view. `main` is the main row's."""
    layout, halves = packet_layout(scene.chart, packets)
    per_tvl = scene.chart.cycles_per_unit(1)
    expected = expected_tvl * per_tvl
    heights_px, units_px = layout.lengths_px(scene)
    rows = int(min(max(heights_px.min(), 3), _MOST_ROWS))
    per_unit = np.minimum(units_px, _MOST_PER_CYCLE * expected.max())
    columns = max(math.ceil((2 * halves * per_unit).max()), 8)
    strips = read_strips(scene, layout, np.repeat(halves[:, None], rows, axis=1), columns)
    along = np.clip(strips.offsets / halves.astype(np.float32)[:, None, None], -1, 1)
    taper = np.square(np.cos(along * np.float32(np.pi / 2)))
    weights = taper * strips.seen
    row_weights = weights.sum(axis=-1) + 1e-9
    seen = row_weights.sum(axis=1) > _LEAST_SEEN * taper.sum(axis=(1, 2))
    pixels, gradients = strips.centers[:, rows // 2], strips.gradients[:, rows // 2]
    finest = _FINEST / np.maximum(np.hypot(*gradients.T), 1e-12)

    spectrum = spectrum_of(strips, weights, halves, expected * _ANY_PITCH[1])
    tells = 2 * halves * expected >= _CYCLES_FOR_A_PITCH
    spectrum = spectrum.less_background(len({packet.tvl for packet in packets}) * tells.all(), main)
    near_nyquist = 2 * halves * (finest - expected) < _CYCLES_FROM_NYQUIST
    near, near_swing = spectrum.peak(
        expected * NEAR_PITCH[0], np.minimum(expected * NEAR_PITCH[1], finest)
    )
    strongest, strongest_swing = spectrum.peak(
        np.maximum(expected * _ANY_PITCH[0], _CYCLES_FOR_A_PITCH / 2 / halves),
        np.minimum(expected * _ANY_PITCH[1], finest),
    )
    has_peak = tells & ~near_nyquist & (near_swing > 0)
    pitches = np.where(has_peak, near, expected)
    carrier = Carrier(strips.offsets * pitches.astype(np.float32)[:, None, None])
    shares = row_weights / row_weights.sum(axis=1, keepdims=True)
    swings, sigmas, means = _swings(carrier.fit(strips.values, weights), shares)
    sigmas = np.maximum(sigmas, spectrum.floor(pitches, halves) * tells)
    swings = np.where(has_peak, swings, np.maximum(swings - spectrum.background_at(pitches), 0))
    found = (
        (swings > _SIGNIFICANT * sigmas) & (pitches <= finest) & (has_peak | ~tells | near_nyquist)
    )
    swings = np.sqrt(np.maximum(swings**2 - sigmas**2 * np.where(found, 1, 4), 0))
    swings, sigmas = swings * (pitches <= finest), sigmas * (pitches <= finest)
    measured = found & has_peak
    tvl = np.where(measured & (np.abs(pitches / expected - 1) > _SAME_PITCH), pitches, expected)
    tvl /= per_tvl
    flags = (found, measured, near_nyquist)
    numbers = (
        *flags,
        tvl,
        swings,
        sigmas,
        means,
        strongest / per_tvl,
        strongest_swing * ~near_nyquist,
        _TAPERED * 2 * halves * units_px * heights_px,
    )
    columns_of_fits = [*(array.tolist() for array in numbers), pixels, gradients]
    fits = [PacketFit(*row) for row in zip(*columns_of_fits, strict=True)]
    return [fit if in_view else None for fit, in_view in zip(fits, seen, strict=True)], spectrum


def _swings(rows: Fundamental, shares: Array) -> tuple[Array, Array, Array]:
    """Each packet's swing, its standard error, and its mean level.

    Rows are added in phase, which cancels colour subcarrier and noise. Line jitter and a slight
    tilt would cost swing in that sum; they alone scatter the rows more across the mean than along.
    """
    whole = rows.pooled(shares[:, None])
    swing = whole.swing()
    size = np.abs(swing)
    misfit = rows.misfit(swing) * (swing.conj() / np.maximum(size, 1e-9))
    along, across = (np.vecdot(shares, part**2) for part in (misfit.real, misfit.imag))
    size = size[:, 0]
    sigmas = np.sqrt(along * np.vecdot(shares, shares) * (1 + 2 / shares.shape[1]))
    # Among a few rows, noise alone can give half as much scatter again.
    jitter = np.clip(across - 1.5 * along, 0, size**2)
    return np.sqrt(size**2 + jitter), sigmas, whole.mean[:, 0]


@lru_cache(32)
def packet_layout(chart: Chart, packets: tuple[Packet, ...]) -> tuple[Layout, Array]:
    """The strips to read, and half of each one's length across the lines."""
    starts, runs, normals, halves = [], [], [], []
    for packet in packets:
        wave = np.array(wave_vector(packet, chart.height)[0])
        cycles = float(np.hypot(*wave))
        normal = wave / cycles
        length, height = (abs(span[1] - span[0]) for span in (packet.span, packet.across))
        # From the middle of the first line to that of the last.
        half = max(length / 2 - 0.25 / cycles, length / 4)
        half, half_height = _turned_inside(half, height * _HEIGHT_READ / 2, packet.angle)
        # Square to the lines' wave, so that a row crosses them at one phase.
        run = np.array([-normal[1], normal[0]]) * 2 * half_height
        starts.append(middle_of(packet) - run / 2)
        runs.append(run)
        normals.append(normal)
        halves.append(half)
    return Layout(np.array(starts), np.array(runs), np.array(normals)), np.array(halves)


def _turned_inside(half: float, half_height: float, degrees: float) -> tuple[float, float]:
    """The same rectangle, shrunk until it stays inside its old self when turned."""
    cos, sin = abs(math.cos(math.radians(degrees))), abs(math.sin(math.radians(degrees)))
    shrink = min(
        half / (half * cos + half_height * sin), half_height / (half * sin + half_height * cos)
    )
    return half * shrink, half_height * shrink
