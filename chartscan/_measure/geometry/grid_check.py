"""Holds a chart's grid against the frame, and gives the scene in which its lines are read.

Geometry, hum and convergence all lean on those lines. Where the frame shows another lattice, they
are measured in a scene whose chart is that lattice, and whose mapping goes through its nodes alone.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from chartscan._chart.parts import Grid
from chartscan._core.arrays import Array, median
from chartscan._core.fit import robust_sigma
from chartscan._core.results import PartCheck, PartState
from chartscan._measure.geometry.respaced import SAMPLED_ROWS, respaced, square_on
from chartscan._measure.readers.grid_lines import main_grid, stretches_of
from chartscan._measure.readers.line_centers import FEWEST_ROWS, Centers, find_lines, node_centers
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.readers.overview import pyramid_of, rows_per_height
from chartscan._measure.scene import Scene
from chartscan._measure.sync.time_base import time_base_mapping
from chartscan._patterns.lattice import Lattice, read_lattice
from chartscan._registration.lattice import LatticeRegistration, register_lattice

# The grid is confirmed at once if this share of the stretches in view show, and as a rule lie
# within these picture heights of the mapping.
_SURELY_SHOWING, _SURELY_ON_PLACE = 0.7, 0.0012
# With no other lattice in sight, lines hold the fit up to this. Chance puts them twice as far off.
_ON_PLACE = 0.0025
# So many of the lines in view must show there. A few of another grid's meet the file's by chance.
_LEAST_LINES = 0.6
# A lattice is the file's if this share of its nodes lie within this many cells of the file's.
_SAME_NODES, _SAME_PLACE = 0.9, 0.1
# Cells. On the card, a copy's nodes lie this near to an even lattice, even where its fit is bent.
_EVEN_ON_CARD = 0.25
# A copy's own lattice must span this share of the picture's width and height to stand for it.
_LEAST_SPAN = 0.85
# Lines are hidden by a blur of this many picture heights, or by noise of this share of the range.
_HIDING_BLUR, _HIDING_NOISE = 0.0045, 0.06
# Level bands of the picture that vote on its blur. An on-screen clock is sharp in any picture.
_BANDS = 7

NO_LINES = "too few of the grid's lines can be seen"
LOOSE = "the chart has no grid, and too much of it is hidden or differs"
ABSENT = "the chart's grid is not there, or is covered"


@dataclass(frozen=True, eq=False)
class GridCheck:
    # None if the chart has no grid, or the frame cannot show it.
    part: PartCheck | None = None
    # The scene of the frame's own lattice, where that is not the file's.
    own: Scene | None = None
    # Whether the upright and the level lines hold the fit.
    holds: tuple[bool, bool] = (True, True)
    # The chart has no grid, and differs too much for its artwork to hold the fit.
    is_loose: bool = False

    @property
    def is_absent(self) -> bool:
        return self.part is not None and self.part.state == "absent"


def on_own_lattice(scene: Scene) -> Scene:
    return check_grid(scene).own or scene


@per_scene
def lines_of(scene: Scene, axis: int) -> Centers | None:
    """The upright or the level lines of the scene's chart; of dots and checks, the nodes."""
    registration, mapping = scene.registration, time_base_mapping(scene)
    stretches = stretches_of(scene.chart, axis)
    found = find_lines(scene, mapping, stretches) if stretches else None
    if found is None and isinstance(registration, LatticeRegistration):
        return node_centers(registration, mapping, axis)
    return found


@per_scene
def check_grid(scene: Scene) -> GridCheck:
    registration, grid = scene.registration, main_grid(scene.chart)
    if isinstance(registration, LatticeRegistration):
        found = registration.lattice
        return GridCheck(PartCheck("grid", "lattice", "different", found.outline, _named(found)))
    if registration.patterns:
        lattices = registration.patterns.lattices
        return _of_unknown_chart(scene, lattices[0]) if lattices else GridCheck()
    if grid is None or not (stretches_of(scene.chart, 0) or stretches_of(scene.chart, 1)):
        # With no grid, only the artwork holds the fit, and artwork that was moved can bend it.
        if registration.is_loose and grid is None:
            return GridCheck(holds=(False, False), is_loose=True)
        return GridCheck()
    return _against_file(scene, grid)


def _of_unknown_chart(scene: Scene, found: Lattice) -> GridCheck:
    if scene.screen:
        found = found.facing(scene.mapping.central_slopes)
    like = scene.chart
    own = register_lattice(found, pyramid_of(scene), like, scene.setup != "signal")
    if scene.setup != "camera":
        # A line's time goes with the whole picture, of which the lattice is only a part.
        share = rows_per_height(replace(scene, registration=own)) / rows_per_height(scene)
        own = replace(own, chart=replace(own.chart, tvl_per_mhz=like.tvl_per_mhz * share))
    part = PartCheck("lattice", "lattice", "confirmed", found.outline, _named(found))
    return GridCheck(part, replace(scene, registration=own))


def _against_file(scene: Scene, grid: Grid) -> GridCheck:
    def part(state: PartState, note: str = "") -> PartCheck:
        return PartCheck(grid.name or "grid", "lattice", state, scene.outline(grid.x, grid.y), note)

    def differs(own: Scene, what: str, holds: tuple[bool, bool] = (True, True)) -> GridCheck:
        note = f"{what}, not where the file has its {_cells_of(grid)}"
        return GridCheck(part("different", note), own, holds)

    if _is_sure(scene):
        return GridCheck(part("confirmed"))
    other = respaced(scene, grid)
    spaced = _cells_of(main_grid(other.chart) or grid) if other else ""
    if other and _is_sure(other):
        return differs(other, spaced)
    pyramid, corners = pyramid_of(scene), scene.registration.corners
    holds = _holds(scene)
    if found := read_lattice(pyramid, corners, ("lines", "dots")):
        found = found.facing(scene.mapping.central_slopes)
        if lines_of(scene, 0) and lines_of(scene, 1) and _is_the_files(scene, grid, found):
            return GridCheck(part("confirmed"))
        own = register_lattice(found, pyramid, scene.chart, scene.setup != "signal", corners)
        # A part of the picture has only a part of its distortions.
        if _covers(own, corners) and _is_even_on_card(scene, found):
            return differs(replace(scene, registration=own), _named(found))
    if other and sum(_holds(other)) > sum(holds):
        return differs(other, spaced, _holds(other))
    if any(holds):
        return GridCheck(part("confirmed"), holds=holds)
    if found:
        return GridCheck(part("absent", "a lattice shows over only a part of it"), holds=holds)
    if rows_per_height(scene) < FEWEST_ROWS or not scene.in_frame(scene.registration.center):
        return GridCheck(holds=holds)
    if _would_hide_lines(scene):
        return GridCheck(part("lost", "in blur or noise"), holds=holds)
    return GridCheck(part("absent", "no lattice shows, though the picture is sharp"), holds=holds)


def _is_sure(scene: Scene) -> bool:
    both = lines_of(scene, 0), lines_of(scene, 1)
    is_showing = all(lines and lines.share > _SURELY_SHOWING for lines in both)
    return is_showing and all(_holds(scene, _SURELY_ON_PLACE))


def _holds(scene: Scene, within: float = _ON_PLACE) -> tuple[bool, bool]:
    """Whether the chart's upright and level lines show where the mapping puts them."""

    def hold(lines: Centers | None) -> bool:
        if lines is None or robust_sigma(lines.shifts) >= within * scene.chart.height:
            return False
        is_near = np.abs(lines.shifts) < 2 * _ON_PLACE * scene.chart.height
        showing = np.unique(lines.stretches.line[lines.found[is_near]])
        return len(showing) >= _LEAST_LINES * lines.lines_in_view

    both = lines_of(scene, 0), lines_of(scene, 1)
    holds = hold(both[0]), hold(both[1])
    # The few lines of a sparse grid may meet the file's by chance in one direction.
    is_sparse = any(lines and lines.stretches.is_sparse for lines in both)
    return (all(holds), all(holds)) if is_sparse else holds


def _covers(own: LatticeRegistration, picture: Array) -> bool:
    """Whether the lattice's picture is about the one whose corners are given, each way."""

    def spans(corners: Array) -> Array:
        sides = np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1)
        return sides[:2] + sides[2:]

    return bool((spans(own.corners) > _LEAST_SPAN * spans(picture)).all())


def _is_even_on_card(scene: Scene, found: Lattice) -> bool:
    """Whether its numbering agrees with the card's artwork. Patches may be joined a cell off."""
    places = time_base_mapping(scene).to_chart(found.pixels)
    design = np.column_stack([places, np.ones(len(places))])
    misses = found.indices - design @ np.linalg.lstsq(design, found.indices)[0]
    return bool(np.mean(np.abs(misses).max(axis=1) < _EVEN_ON_CARD) >= _SAME_NODES)


def _cells_of(grid: Grid) -> str:
    return f"{len(grid.lines('x')) - 1} by {len(grid.lines('y')) - 1} cells"


def _is_the_files(scene: Scene, grid: Grid, found: Lattice) -> bool:
    """Whether the mapping lays the file's nodes on these, one for one."""
    places = (time_base_mapping(scene).to_chart(found.pixels) - grid.origin) / grid.pitch
    offsets = places - found.indices
    # Hum shifts whole rows, so past a band of artwork the reader may number the columns anew.
    rows = found.indices[:, 1]
    for row in np.unique(rows):
        offsets[rows == row, 0] -= np.rint(median(offsets[rows == row, 0]))
    misses = np.abs(offsets - np.rint(np.median(offsets, axis=0))).max(axis=1)
    return found.kind == "lines" and bool(np.mean(misses < _SAME_PLACE) >= _SAME_NODES)


def _would_hide_lines(scene: Scene) -> bool:
    """By the noise, and by the steepest edges: a Gaussian blur's is the step over σ·√(2π)."""
    picture = square_on(scene)
    smooth = cv2.blur(picture, (3, 3))
    low, high = np.quantile(smooth, (0.02, 0.98))
    slopes = np.abs(np.diff(cv2.blur(picture, (1, 5)), axis=1))
    steepest = np.median([np.quantile(band, 0.998) for band in np.array_split(slopes, _BANDS)])
    is_soft = high - low >= _HIDING_BLUR * SAMPLED_ROWS * np.sqrt(2 * np.pi) * steepest
    return bool(is_soft or median(np.abs(picture - smooth)) > _HIDING_NOISE * (high - low) / 2)


def _named(found: Lattice) -> str:
    shade = "" if found.kind == "checks" else ("dark ", "light ")[bool(found.contrast > 0)]
    return f"{found.counts[0]} by {found.counts[1]} cells of {shade}{found.kind}"
