"""A wedge's axis and law, fitted to the path of its lines, and the test that it is a wedge."""

import math

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._core.fit import robust_fit
from chartscan._patterns.wedge.follow import Path
from chartscan._patterns.wedge.model import FoundWedge, Sections, sections_of

_POINTS, _FEWEST_STEPS = 48, 6
# The lines grow finer by this factor at least. Their length in cycles, times the logarithm of that
# factor, is at least the second number: a short wedge must be a steep one.
_LEAST_RANGE, _LEAST_EXTENT = 1.1, 1.8
# Radians between the outer lines. Moiré bends parallel lines by less.
_LEAST_ANGLE = 0.008
# The standard error of one step's phase, in cycles, from this share of the largest swing up.
_PHASE_SIGMA, _PLAIN_SWING = 0.02, 0.6
# Steps scatter about the fit by less than this many cycles, at the outer lines.
_MOST_SCATTER = 0.07
# Prior standard deviations of the square and the cubic term: of the axis in half-lengths, and of
# the law as a share of its mean. A fisheye bends the axis by up to the last share of a half-length.
_BEND_PRIOR, _MOST_BOW = (0.03, 0.003), 0.12
# Standard errors at which a stray step has half its weight.
_STRAY = 2.0
# The law is continued past the last lines by this factor of frequency, and this share of length.
_FURTHER, _LONGER = 1.25, 1.0
# Shares of the lines' mean contrast: the least for one line, and the most for a line or a step of
# level beside the wedge.
_WEAKEST_LINE, _STRONGEST_STRANGER = 0.4, 0.45
# Lines that grow finer by the first factor are no accident. Their outer ones, into which the ground
# blurs, need only the second share.
_WIDE_RANGE, _WEAKEST_OUTER_LINE = 1.5, 0.2
# A band has ended where its level, or its ground's, has moved by this share of their difference.
_BAND_ENDS = 0.35
# Under this share of the largest swing, lines have faded, and a band is not told from its ground.
_FADED = 0.2
# Cycles past the outer lines' centres between which the ground is read.
_GROUND = (0.6, 1.3)


def wedge_along(luma: Array, path: Path) -> FoundWedge | None:
    """None unless the path is that of a few even lines, which converge on a plain ground."""
    if len(path.pitches) < _FEWEST_STEPS:
        return None
    fitted = _fitted(path)
    if fitted is None:
        return None
    wedge, is_faded = fitted
    outer = (wedge.lines - 1) / 2
    sections = sections_of(wedge, outer + 1.75, 6 * wedge.lines + 15, luma.shape[::-1])
    values = luma[sections.rows, sections.columns]
    quarter = _POINTS // 4
    is_steep = wedge.pitches[0] > _WIDE_RANGE * wedge.pitches[_POINTS - 1]
    first, second, third = (
        _stands_alone(wedge.lines, sections.cycles[rows], values[rows], is_steep)
        for rows in (slice(start, start + quarter) for start in range(0, 3 * quarter, quarter))
    )
    # A steep mouth, seen from the side, does not keep to the law, and is then left off.
    if not second or not (first or (third and is_steep)):
        return None
    end = _end_of_band(sections, values, outer, float(path.swings.max()), is_faded)
    kept = slice(0 if first else quarter, end)
    return FoundWedge(wedge.lines, wedge.centers[kept], wedge.normals[kept], wedge.pitches[kept])


def _fitted(path: Path) -> tuple[FoundWedge, bool] | None:
    """The wedge, continued past the `_POINTS` that were followed; whether its lines had faded."""
    half = len(path.pitches) // 2
    order = slice(None, None, 1 if path.pitches[:half].mean() > path.pitches[half:].mean() else -1)
    points, pitches, swings = path.centers[order] @ (1, 1j), path.pitches[order], path.swings[order]
    middle, run = (points[0] + points[-1]) / 2, (points[-1] - points[0]) / 2
    places = (points - middle) / run
    design = np.vander(places.real, 4, increasing=True)
    plainness = np.minimum(swings / (_PLAIN_SWING * swings.max()), 1)
    sigmas, outer = _PHASE_SIGMA / plainness, (path.lines - 1) / 2
    # Either the pitch or the frequency changes evenly, apart from what the view does to it.
    relative = pitches / pitches.mean()
    values = np.array([places.imag, relative, 1 / relative])
    scales = np.array([pitches / abs(run), *(values[1:] * 2 / outer)])
    (axis, *laws), (off_axis, *off_laws) = _cubics(design, values, sigmas * scales)
    power, law, off_law = min(
        zip((1, -1), laws, off_laws, strict=True),
        key=lambda each: each[2] + abs(each[1][2] / _BEND_PRIOR[0]) / 10,
    )
    if max(off_axis, 2 * off_law) * _PHASE_SIGMA > _MOST_SCATTER or abs(axis[2]) > _MOST_BOW:
        return None

    # The outermost steps may lie partly past the wedge's ends.
    first, last = (places.real[:2].mean(), places.real[-2:].mean())
    shares = first + (last - first) * np.arange(round(_POINTS * (1 + _LONGER))) / (_POINTS - 1)
    powers = np.vander(shares, 4, increasing=True)
    periods = pitches.mean() * np.maximum(powers @ law, 1e-3) ** power
    coarse, fine = periods[0], periods[_POINTS - 1]
    is_finer = np.logical_and.accumulate(np.diff(periods, prepend=np.inf) < 0)
    cycles_long = abs(run) * (last - first) * np.mean(1 / periods[:_POINTS])
    if not is_finer[_POINTS - 1] or coarse < _LEAST_RANGE * fine:
        return None
    if cycles_long * math.log(coarse / fine) < _LEAST_EXTENT:
        return None
    if 2 * outer * (coarse - fine) < _LEAST_ANGLE * abs(run) * (last - first):
        return None
    kept = is_finer & (periods > fine / _FURTHER)
    centers = middle + run * (shares + 1j * (powers @ axis))
    normals = 1j * run * (1 + 1j * (powers[:, :3] @ (axis[1:] * (1, 2, 3))))
    pairs = (np.column_stack([z.real, z.imag])[kept] for z in (centers, normals / np.abs(normals)))
    wedge = FoundWedge(path.lines, next(pairs), next(pairs), periods[kept])
    return wedge, bool(swings[-3:].mean() < _FADED * swings.max())


def _cubics(design: Array, values: Array, sigmas: Array) -> tuple[Array, list[float]]:
    """For each row of values: the terms, and the residuals' scatter in sigmas."""
    prior = np.array([np.inf, np.inf, *_BEND_PRIOR])
    fit = robust_fit(design, values, sigmas, prior=prior, scale=1, tuning=_STRAY, rounds=1)
    return fit.coefficients, [1.5 * median(row) for row in np.abs(fit.residuals) / sigmas]


def _stands_alone(lines: int, cycles: Array, values: Array, is_steep: bool) -> bool:
    """On these rows every line is there, none lies beyond, and both sides are alike."""
    cells = 2 * lines + 5
    at = np.clip(cycles * 2 + cells / 2, 0, cells - 1).astype(np.intp).ravel()
    counts = np.maximum(np.bincount(at, minlength=cells), 1)
    means = np.bincount(at, values.ravel(), cells) / counts
    darks, gaps = means[3:-3:2], means[4:-4:2]
    contrasts = np.concatenate([gaps - darks[:-1], gaps - darks[1:]])
    strangers = [min(side[0], side[2]) - side[1] for side in (means[:3], means[-3:])]
    strangers.append(abs(means[1:3].mean() - means[-3:-1].mean()) / 2)
    usual = contrasts.mean()
    return bool(
        contrasts[1:-1].min() > _WEAKEST_LINE * usual
        and contrasts[[0, -1]].min() > (_WEAKEST_OUTER_LINE if is_steep else _WEAKEST_LINE) * usual
        and max(strangers) < _STRONGEST_STRANGER * usual
    )


def band_and_ground(cycles: Array, values: Array, outer: float) -> tuple[Array, Array]:
    """By row: the mean between the outer lines' centres, and that of the ground beside them."""
    out = np.abs(cycles) - outer
    zones = np.array([out < 0, (out > _GROUND[0]) & (out < _GROUND[1])], np.float32)
    band, ground = np.vecdot(zones, values) / np.maximum(zones.sum(axis=-1), 1)
    return band, ground


def _end_of_band(
    sections: Sections, values: Array, outer: float, swing: float, is_faded: bool
) -> int:
    levels = np.array(band_and_ground(sections.cycles, values, outer))
    before = np.median(levels[:, _POINTS * 3 // 4 : _POINTS], axis=1)
    contrast = abs(before[1] - before[0])
    if contrast < _FADED * swing / 2 and not is_faded:
        return _POINTS
    moved = np.abs(levels[:, _POINTS:] - before[:, None]).max(axis=0)
    has_moved = moved > _BAND_ENDS * max(contrast, _FADED * swing)
    # One row alone may be a tick or noise.
    ended = np.flatnonzero(has_moved[:-1] & has_moved[1:])
    return _POINTS + max(int(ended[0]) - 1, 0) if len(ended) else levels.shape[1]
