"""Convergence: how far red and blue lie from green on the chart's gray lines and edges."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Edge, Grid, Text
from chartscan._chart.raster import draw
from chartscan._core.arrays import Array, lattice
from chartscan._core.results import Findings, Mark, figure, not_measurable
from chartscan._measure.edge_spread import edge_normal
from chartscan._measure.flats import middle
from chartscan._measure.grid_lines import main_grid, stretches_of
from chartscan._measure.picking import codes_at, in_plane, nearest, placed
from chartscan._measure.scene import Scene

KEYS = tuple(f"color.convergence.zone{zone}" for zone in (1, 2, 3))
# Picture heights from the centre at which the zones meet.
_ZONE_RADII = (0.5, 0.55)
# Picture heights read on each side of a line: room for an offset of 1%, well past any limit.
_REACH = 0.021
_POINTS, _LINES, _LINES_OF_PHOTOGRAPH = 32, 4, 16
# Sites for each direction of line. More no longer pay for their time.
_MOST_SITES = 56
# As a level: a place that the chart draws with more colour than this is no gray.
_MOST_COLOR = 0.04
_COLOR_ROWS = 128
# Of the usual strength: a line that is fainter in any channel is hidden or missing.
_FAINTEST = 0.3
# Picture heights within which neighbouring sites are pooled, as far as noise calls for it.
_POOLS = (0.04, 0.1, 0.2, 0.4)
# Picture heights: the standard error that pooling aims for.
_WANTED_ERROR = 0.00006


@dataclass(frozen=True, eq=False)
class _Sites:
    points: Array
    # From each point to the end of what is read: across the line, and along it.
    across: Array
    along: Array
    is_upright: Array


def has_sites(chart: Chart) -> bool:
    return len(_sites(chart).points) > 0


def measure_convergence(scene: Scene) -> Findings:
    sites = _sites(scene.chart)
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
    if source and len(source["red"]) == len(seen):
        offsets = offsets - np.nan_to_num(np.array([source["red"], source["blue"]], float))
    pooled, errors = np.zeros((2, *offsets.shape))
    for group in (seen & sites.is_upright, seen & ~sites.is_upright):
        if group.any():
            pooled[:, group], errors[:, group] = _pooled(points[group], offsets[:, group])
    zones = np.searchsorted(_ZONE_RADII, np.hypot(*points.T))
    findings = Findings(details={"color.convergence": table})
    for zone, key in enumerate(KEYS):
        members = np.flatnonzero(seen & (zones == zone))
        if not len(members):
            findings.figures[key] = not_measurable("PH", "no gray line of this zone is in view")
            continue
        # The worst that is surely there, and not the luckiest draw of noise.
        sure = np.abs(pooled[:, members]) - errors[:, members]
        channel, place = np.unravel_index(np.argmax(sure), sure.shape)
        worst = channel, members[place]
        direction = "horizontally" if sites.is_upright[worst[1]] else "vertically"
        note = f"{('red', 'blue')[channel]} against green, {direction} on the chart"
        spread = np.hypot(2.3 * errors[worst], 0.02 * pooled[worst])
        findings.figures[key] = figure(max(sure[channel, place], 0.0), "PH", spread, note=note)
        findings.marks.append(Mark(key, placed(scene, sites.points[members]), "points"))
    return findings


@cache
def _sites(chart: Chart) -> _Sites:
    reach, rows = _REACH * chart.height, []
    grid = main_grid(chart)
    for axis in (0, 1):
        stretches = stretches_of(chart, axis)
        if grid and stretches:
            across = np.eye(2)[axis] * min(reach, 0.45 * grid.pitch[axis])
            along = np.eye(2)[1 - axis] * stretches.half_length
            plain = stretches.points[stretches.ground_step == 0]
            rows += [(point, across, along) for point in plain]
    rows += [row for minor in chart.parts if minor is not grid for row in _of_minor(minor, reach)]
    for edge in chart.measurable(Edge):
        start, end = np.array(edge.start), np.array(edge.end)
        rows.append(
            ((start + end) / 2, edge_normal(edge) * min(reach, *edge.reach), (end - start) / 2)
        )
    points, across, along = np.array(rows, float).reshape(-1, 3, 2).transpose(1, 0, 2)
    is_upright = np.abs(across[:, 0]) > np.abs(across[:, 1])
    is_gray = _is_gray(chart, points, across, along)
    chosen = [
        _thinned(points / chart.height, is_gray & (is_upright == way)) for way in (True, False)
    ]
    keep = np.concatenate(chosen)
    return _Sites(points[keep], across[keep], along[keep], is_upright[keep])


def _of_minor(part: object, reach: float) -> list[tuple[Array, Array, Array]]:
    """The level line of a small grid, such as a centre cross, which the main one lacks there."""
    if not isinstance(part, Grid) or part.varies or len(part.lines("y")) != 1:
        return []
    (y,), crossing = part.lines("y"), np.array(part.lines("x"))
    room = min(reach, y - part.y[0], part.y[1] - y)
    if room < reach / 2:
        return []
    across, along = np.array([0, room]), np.array([0.25 * part.pitch[0], 0])
    return [(np.array([x, y]), across, along) for x in (crossing[1:] + crossing[:-1]) / 2]


def _is_gray(chart: Chart, points: Array, across: Array, along: Array) -> Array:
    """Whether the chart draws no colour at a site, nor so near that colour would smear into it."""
    if not len(points):
        return np.zeros(0, bool)
    size = np.array([round(_COLOR_ROWS * chart.aspect), _COLOR_ROWS])
    plain = replace(chart, parts=tuple(part for part in chart.parts if not isinstance(part, Text)))
    colorful = np.ptp(draw(plain, *size, supersample=1), axis=2) > _MOST_COLOR
    shares = lattice(np.linspace(-1.1, 1.1, 7), np.linspace(-1, 1, 3)).reshape(-1, 2)
    places = points[:, None] + shares[:, :1] * across[:, None] + shares[:, 1:] * along[:, None]
    texels = np.clip((places / (chart.width, chart.height) + 0.5) * size, 0, size - 1).astype(int)
    return ~colorful[texels[..., 1], texels[..., 0]].any(axis=1)


def _thinned(points: Array, eligible: Array) -> Array:
    """Indices of sites spread evenly over each zone, each the furthest from those before it."""
    zones, chosen = np.searchsorted(_ZONE_RADII, np.hypot(*points.T)), []
    for zone, share in enumerate((0.4, 0.2, 0.4)):
        members = np.flatnonzero(eligible & (zones == zone))
        gaps = 10 + np.hypot(*points[members].T)
        for _ in range(min(len(members), int(share * _MOST_SITES))):
            chosen.append(members[np.argmax(gaps)])
            gaps = np.minimum(gaps, np.hypot(*(points[members] - points[chosen[-1]]).T))
    return np.array(chosen, int)


@cache
def _pattern(lines: int) -> Array:
    """(3, points × lines): weights of a site's point, `across` and `along`, lines staggered."""
    stagger = np.arange(lines) * 0.618 % 1
    across = (np.arange(_POINTS)[:, None] + stagger) * (2 / _POINTS) - 1
    along = np.broadcast_to((np.arange(lines) + 0.5) * (2 / lines) - 1, across.shape)
    return np.array([np.ones(across.size), across.ravel(), along.ravel()], np.float32)


def _offsets(scene: Scene, sites: _Sites) -> tuple[Array, Array]:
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
    # A shift is a turn of phase. At the lowest frequency, no channel's gain or blur changes it.
    places = np.linspace(-1, 1, _POINTS + 1)[1:-1]
    waves = slopes @ (np.clip(4 * (1 - np.abs(places)), 0, 1) * np.exp(1j * np.pi * places))
    strength = np.abs(waves)
    seen = inside.all(axis=1) & (np.hypot(*ends[1].T) >= 2.5)
    if seen.any():
        usual = np.array([middle(channel[seen]) for channel in strength])
        ratios = strength / np.maximum(usual, 1e-4)[:, None]
        seen &= (ratios.min(axis=0) > _FAINTEST) & (ratios.max(axis=0) < 2.5 * ratios.min(axis=0))
    reach = np.hypot(*sites.across.T) / scene.chart.height
    return np.angle(waves[::2] * waves[1].conj()) / np.pi * reach, seen


def _pooled(points: Array, offsets: Array) -> tuple[Array, Array]:
    """Offsets smoothed by planes through their neighbours, and their standard errors."""
    count = len(points)
    if count < 4:
        return offsets, np.broadcast_to(offsets.std(axis=1, keepdims=True) + 1e-4, offsets.shape)
    apart = points[None] - points[:, None]
    squares = (apart**2).sum(axis=-1)
    neighbours = np.argsort(squares, axis=1)[:, 1 : min(6, count)]
    local = np.sort(offsets[:, neighbours], axis=-1)[..., neighbours.shape[1] // 2]
    noise = np.array([[1.3 * middle(row) + 1e-5] for row in np.abs(offsets - local)])
    # A lone site far off its neighbours lies under a caption, a dropout or a reflection.
    offsets = np.where(np.abs(offsets - local) > 5 * noise + 3e-4, local, offsets)
    design = np.concatenate([np.ones((count, count, 1)), apart], axis=-1)
    for radius in _POOLS:
        weighted = design.transpose(0, 2, 1) * np.exp(-squares / (2 * radius**2))[:, None]
        steady = weighted @ design + np.diag([0, 0.1, 0.1]) * radius**2
        shares = (np.linalg.inv(steady)[:, :1] @ weighted)[:, 0]
        gains = np.linalg.norm(shares, axis=1)
        if noise.max() * middle(gains) <= _WANTED_ERROR:
            break
    return offsets @ shares.T, noise * gains
