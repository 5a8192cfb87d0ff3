"""What a waveform monitor would show of a strip of the chart: its mean across, pixel by pixel."""

from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array, Span
from chartscan._measure.flats import middle
from chartscan._measure.picking import clipped, codes_at, in_plane, mixed, nearest, placed
from chartscan._measure.scene import Plane, Scene

# Points to a picture height. Finer ones would only show a photograph's grain.
_FINEST = 1200
_FEWEST_POINTS = 8
# Places along a strip at which the mapping is asked; it is straight enough between them.
_KNOTS = np.linspace(0, 1, 9)
_GOLDEN = 0.6180339887


@dataclass(frozen=True, eq=False)
class Trace:
    """It ends where the strip leaves the frame."""

    # Ascending, in chart units from the strip's origin; about one `pitch` apart.
    places: Array
    # (channels, places)
    values: Array
    pitch: float
    # Standard error of one place in the first channel, from how the lines differ.
    noise: float
    # Shares of each place's pixels at the frame's lowest code, and at its highest.
    at_floor: Array
    at_ceiling: Array
    # Pixels: the strip's corners.
    outline: Array


def read_trace(
    scene: Scene,
    origin: Array,
    direction: Array,
    span: Span,
    breadth: Array,
    plane: Plane,
    most_lines: int = 20,
) -> Trace | None:
    """From `origin`, over `span` along the unit vector `direction`, all on the chart.

    The strip reaches from −`breadth` to +`breadth`, a vector, about that line. Each pixel is
    placed where it truly lies, so nothing is interpolated. None if too little is in view.
    """
    length = span[1] - span[0]
    spine = origin + (span[0] + length * _KNOTS)[:, None] * direction
    sides = placed(scene, spine + np.array([-1, 1])[:, None, None] * breadth)
    center, half = sides.mean(axis=0), (sides[1] - sides[0]) / 2
    run, across = (center[-1] - center[0]) / length, half[len(half) // 2]
    area = run[0] * across[1] - run[1] * across[0]
    if abs(area) < 1e-9:
        return None
    # Chart units along the strip for a step of one column, and of one row.
    per_pixel = np.array([across[1], -across[0]]) / area
    pitch = max(float(np.abs(per_pixel).max()), scene.chart.height / _FINEST)
    count = int(length / pitch)
    if count < _FEWEST_POINTS:
        return None
    lines = min(int(2 * np.hypot(*across)) + 1, most_lines)
    sideways = ((np.arange(lines) + 0.5) * (2 / lines) - 1)[:, None]
    # Staggered, so that in a large frame the lines between them cover each pitch.
    stagger = (np.arange(lines) * _GOLDEN % 1)[:, None] * pitch
    along = np.arange(count) * pitch
    xs, ys = (
        np.interp(along, _KNOTS * length, center[:, axis])
        + np.interp(along, _KNOTS * length, half[:, axis]) * sideways
        + run[axis] * stagger
        for axis in (0, 1)
    )
    rows, columns, inside = nearest(scene.frame, xs, ys)
    if inside.sum() < _FEWEST_POINTS:
        return None
    exact = (along + stagger + (columns - xs) * per_pixel[0] + (rows - ys) * per_pixel[1])[inside]
    rows, columns = rows[inside], columns[inside]
    codes = codes_at(scene.frame, rows, columns)
    # Bins are centred on the pixels, where these line up across the strip.
    bins = _bins(exact, pitch, np.broadcast_to(np.arange(count), inside.shape)[inside])
    counts = np.bincount(bins)
    full = counts * 4 >= lines
    if full.sum() < _FEWEST_POINTS:
        return None
    values = in_plane(scene, codes, rows, columns, plane)
    ends = (mixed(end.astype(np.float32)) for end in clipped(scene.frame, codes))
    means = np.array([np.bincount(bins, row)[full] for row in (exact, *ends, *values)])
    means /= counts[full]
    squares = np.bincount(bins, np.square(values[0], dtype=float))[full] / counts[full]
    noise = float(np.sqrt(max(middle(squares - means[3] ** 2), 0) / max(lines - 1, 1)))
    outline = np.array([sides[0, 0], sides[0, -1], sides[1, -1], sides[1, 0]])
    return Trace(means[0] + span[0], means[3:], pitch, noise, means[1], means[2], outline)


def _bins(exact: Array, pitch: float, nominal: Array) -> Array:
    turns = exact / pitch
    # The pixels' own phase drifts along the strip where the scale is not constant.
    angles = (turns * (2 * np.pi)).astype(np.float32)
    phase = np.arctan2(np.bincount(nominal, np.sin(angles)), np.bincount(nominal, np.cos(angles)))
    bins = np.rint(turns - phase[nominal] / (2 * np.pi)).astype(np.intp)
    return bins - bins.min()
