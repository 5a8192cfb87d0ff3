"""Convergence: how far red and blue lie from green on the chart's gray lines and edges.

The method is ours. At each site the offset is the phase between two channels' gradients at their
lowest frequency. The sites are then smoothed by robust local linear regression.
"""

from functools import cache

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._core.estimate import Estimate, not_measurable
from chartscan._core.fit import robust_sigma, robust_weights
from chartscan._core.results import Findings, Mark, Table
from chartscan._core.samples import GOLDEN, cell_middles
from chartscan._measure.color.neutral import NOT_IN_REFERENCE
from chartscan._measure.color.sites import ZONE_RADII, Sites, convergence_sites
from chartscan._measure.geometry.grid_check import ABSENT, check_grid, on_own_lattice
from chartscan._measure.readers.picking import codes_at, in_plane, nearest, placed
from chartscan._measure.scene import Scene
from chartscan._registration.lattice import LatticeRegistration

KEYS = tuple(f"color.convergence.zone{zone}" for zone in (1, 2, 3))
_POINTS, _LINES, _LINES_OF_PHOTOGRAPH = 32, 6, 16
_FLANKS = np.r_[0:5, -5:0]
# One cycle over the places between a profile's points, tapered at its ends.
_BETWEEN = np.linspace(-1, 1, _POINTS + 1)[1:-1]
_LOWEST_WAVE = np.clip(4 * (1 - np.abs(_BETWEEN)), 0, 1) * np.exp(1j * np.pi * _BETWEEN)
# A line with less than this share of the usual contrast, or less than this at all, is missing.
_FAINTEST, _LEAST_CONTRAST = 0.3, 0.01
# A channel with less than this share of another's contrast is clipped, or shows something else.
_UNLIKE = 0.45
# On another maker's lattice, a site's channels and grounds may differ by this share of a line.
_OTHER_TINT = 0.12
# A line that is offset by more than this share of the reach leaves the window's flat part.
_FURTHEST = 0.7
# The smoothing radius lies between these, in picture heights, and grows with the noise.
_NARROWEST, _WIDEST = 0.07, 0.4
# No offset is carried further than this many picture heights from a site.
_FURTHEST_SITE = 0.15
# JPEG's half-size colour planes leave this standard error, in picture heights.
_LEAST_SIGMA = 0.000082
# Coarse colour planes smooth part of an offset away. These standard errors allow for that: in
# pixels of a photograph, and as a share of any offset.
_PHOTOGRAPH_SIGMA, _RELATIVE_SIGMA = 0.153, 0.0306
# Neighbours share compression and colour noise, which raises a smoothed error by this factor.
_CORRELATION_FACTOR = 1.53
# The narrowest radius will do up to the first noise, in picture heights. The second is its floor.
_TOLERABLE_NOISE, _LEAST_NOISE = 0.0001, 0.00002
# A residual against the neighbours holds their noise too, so a site's own is this share of it.
_OWN_NOISE = 0.877
# This ridge, as a share of the radius squared, holds a plane level where its sites lie in a line.
_RIDGE = 0.01


def measure_convergence(scene: Scene) -> Findings:
    if check_grid(scene).is_absent:
        return Findings(dict.fromkeys(KEYS, not_measurable(ABSENT)), untestable=set(KEYS))
    scene = on_own_lattice(scene)
    sites = convergence_sites(scene.chart)
    if not len(sites.points):
        return Findings()
    offsets, seen = _offsets(scene, sites)
    points = sites.points / scene.chart.height
    source = scene.reference.details.get("color.convergence") if scene.reference else None
    table = {
        "x": points[:, 0].tolist(),
        "y": points[:, 1].tolist(),
        "upright": sites.is_upright.tolist(),
    }
    for name, row in zip(("red", "blue"), offsets, strict=True):
        table[name] = [value if ok else None for value, ok in zip(row.tolist(), seen, strict=True)]
    missing = not_measurable("no gray line of this zone is in view")
    if scene.reference:
        # A site that was not read in the reference frame cannot show what the device did.
        own = _at_same_sites(source, points, sites.is_upright) if source else offsets * np.nan
        missing = not_measurable(NOT_IN_REFERENCE) if np.isnan(own[:, seen]).any() else missing
        offsets, seen = offsets - np.nan_to_num(own), seen & np.isfinite(own).all(axis=0)
    # By direction and channel. A zone may hold lines of one direction only; the other's are near.
    pooled, errors = np.zeros((2, 2, *offsets.shape))
    for way, group in enumerate((seen & sites.is_upright, seen & ~sites.is_upright)):
        if group.any():
            pooled[way], errors[way] = _pooled(points, offsets, group)
    pixels = placed(scene, sites.points)
    zones = np.searchsorted(ZONE_RADII, np.hypot(*points.T))
    rows = np.linalg.norm(scene.mapping.central_slopes[:, 1]) * scene.chart.height
    least = max(_LEAST_SIGMA, _PHOTOGRAPH_SIGMA / float(rows) * (scene.setup != "signal"))
    findings = Findings(details={"color.convergence": table})
    for zone, key in enumerate(KEYS):
        members = np.flatnonzero(seen & (zones == zone))
        if not len(members):
            findings.figures[key] = missing
            continue
        # Noise lifts a maximum, so each offset is first lowered by its standard error.
        lowered = np.abs(pooled[..., members]) - errors[..., members]
        way, channel, place = map(int, np.unravel_index(np.argmax(lowered), lowered.shape))
        worst, direction = (way, channel, members[place]), ("horizontally", "vertically")[way]
        note = f"{('red', 'blue')[channel]} against green, {direction} on the chart"
        offset = Estimate(max(lowered.max(), 0.0), _CORRELATION_FACTOR * errors[worst], note=note)
        findings.figures[key] = offset.widened(_RELATIVE_SIGMA * pooled[worst], least)
        findings.marks.append(Mark(key, pixels[members], "points"))
    return findings


def _at_same_sites(source: Table, points: Array, is_upright: Array) -> Array:
    """The reference's offsets, or NaN. Another maker's grid has its own sites in each frame."""
    gaps = np.hypot(points[:, :1] - source["x"], points[:, 1:] - source["y"])
    gaps[is_upright[:, None] != source["upright"]] = np.inf
    offsets = np.array([source["red"], source["blue"]], float)[:, gaps.argmin(axis=1)]
    return np.where(gaps.min(axis=1) < _FURTHEST_SITE, offsets, np.nan)


@cache
def _pattern(lines: int) -> Array:
    """(3, points × lines): weights of a site's point, `across` and `along`, lines staggered."""
    stagger = np.arange(lines) * GOLDEN % 1
    across = (np.arange(_POINTS)[:, None] + stagger) * (2 / _POINTS) - 1
    along = np.broadcast_to(2 * cell_middles(lines) - 1, across.shape)
    return np.array([np.ones(across.size), across.ravel(), along.ravel()], np.float32)


def _offsets(scene: Scene, sites: Sites) -> tuple[Array, Array]:
    """Of red and of blue at each site, in picture heights; and where they could be read."""
    ends = placed(scene, sites.points + np.array([0 * sites.along, sites.across, sites.along]))
    ends[1:] -= ends[0]
    lines = _LINES_OF_PHOTOGRAPH if scene.setup == "monitor" else _LINES
    xs, ys = (ends[..., axis].T.astype(np.float32) @ _pattern(lines) for axis in (0, 1))
    rows, columns, inside = nearest(scene.frame, xs, ys)
    codes = codes_at(scene.frame, rows, columns)
    values = in_plane(
        scene, codes, rows, columns, "rgb" if scene.setup == "signal" else "rgb_light"
    )
    profiles = values.reshape(3, -1, _POINTS, lines) @ np.full(lines, 1 / lines, np.float32)
    slopes = np.diff(profiles, axis=-1)
    # A ground that differs in tint from one side of a line to the other would bias its place.
    near, far = profiles[..., :4].mean(axis=-1), profiles[..., -4:].mean(axis=-1)
    bump = np.square((profiles[..., 1:] + profiles[..., :-1] - (near + far)[..., None]) / 2)
    slopes -= bump * ((far - near) * sites.is_line / (bump.sum(axis=-1) + 1e-12))[..., None]
    # A shift is a turn of phase. At the lowest frequency, no channel's gain or blur changes it.
    waves = slopes @ _LOWEST_WAVE
    strength = np.abs(waves)
    seen = inside.all(axis=1) & (np.hypot(*ends[1].T) >= 2.5)
    contrast = strength / np.maximum(profiles.max(axis=-1), 1e-6)
    seen &= (contrast.min(axis=0) > _UNLIKE * contrast.max(axis=0)) & (
        contrast[1] > _LEAST_CONTRAST
    )
    for kind in (seen & sites.is_line, seen & ~sites.is_line):
        if kind.any():
            seen[kind] = contrast[1, kind] > _FAINTEST * median(contrast[1, kind])
    # Some copies put a pattern of colours beside a line, as the PAL test cells of a Philips card.
    flanks = np.abs(slopes[::2] - slopes[1])[..., _FLANKS].mean(axis=(0, 2)) / (strength[1] + 1e-6)
    if seen.any():
        seen &= flanks < 4 * median(flanks[seen]) + 0.02
    if isinstance(scene.registration, LatticeRegistration) and seen.any():
        # No file says where this lattice is gray, so its lines and their grounds must look alike.
        height = np.ptp(profiles, axis=-1) + 1e-6
        tint = strength / (strength.mean(axis=0) + 1e-9)
        seen &= np.abs(tint - np.median(tint[:, seen], axis=1)[:, None]).max(axis=0) < _OTHER_TINT
        seen &= (np.abs(far - near) / height).max(axis=0) < _OTHER_TINT
    phases = np.angle(waves[::2] * waves[1].conj()) / np.pi
    seen &= (np.abs(phases) < _FURTHEST).all(axis=0)
    reach = np.hypot(*sites.across.T) / scene.chart.height
    return phases * reach, seen


def _pooled(points: Array, offsets: Array, group: Array) -> tuple[Array, Array]:
    """At each site, the offsets by a plane through the group's nearby ones, and standard errors.

    Where the group has no site near, the error is one that no offset outweighs.
    """
    offsets, count = offsets[:, group], int(group.sum())
    own = points[group]
    squares = np.square(own[:, 0] - points[:, :1]) + np.square(own[:, 1] - points[:, 1:])
    terms = np.column_stack([own, own[:, [0, 0, 1]] * own[:, [0, 1, 1]]])
    is_far = squares.min(axis=1) > _FURTHEST_SITE**2
    if count < 5:
        errors = offsets.std(axis=1, keepdims=True) + 2 * _LEAST_SIGMA + is_far
        return offsets[:, squares.argmin(axis=1)], errors

    def shares(targets: Array | slice, radius: float, robust: Array) -> Array:
        weights = (np.exp(squares[targets] * (-0.5 / radius**2)) + 1e-4) * robust
        weights /= weights.sum(axis=1, keepdims=True)
        x, y, xx, xy, yy = (weights @ terms).T
        # About the weighted centre the level is independent of the slopes, which leaves 2 × 2.
        ridge = _RIDGE * radius**2
        xx, xy, yy = xx - x * x + ridge, xy - x * y, yy - y * y + ridge
        dx, dy = points[targets, 0] - x, points[targets, 1] - y
        tilts = np.array([yy * dx - xy * dy, xx * dy - xy * dx]) / (xx * yy - xy * xy)
        level = 1 - tilts[0] * x - tilts[1] * y
        return weights * (level[:, None] + tilts.T @ own.T)

    # A site far off what its neighbours predict lies under a caption, a dropout or a reflection.
    robust = np.ones(count)
    for _ in range(2):
        predicted = shares(group, 2 * _NARROWEST, robust * (1 - np.eye(count)))
        residuals = np.abs(offsets - offsets @ predicted.T)
        noise = np.array([[_OWN_NOISE * robust_sigma(row) + _LEAST_NOISE] for row in residuals])
        robust = robust_weights((residuals / (3 * noise)).max(axis=0)) ** 2
    radius = min(_NARROWEST * max(noise.max() / _TOLERABLE_NOISE, 1), _WIDEST)
    final = shares(slice(None), radius, robust)
    return offsets @ final.T, noise * np.linalg.norm(final, axis=1) + is_far
