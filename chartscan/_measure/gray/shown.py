"""The gray scales as the frame shows them. The chart's file only says where to look."""

from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from chartscan._chart.parts import Boxed, GrayScale, Part, Patch
from chartscan._core.arrays import Array, lattice, median
from chartscan._core.results import PartCheck, PartState
from chartscan._measure.display.lighting import lighting_faults
from chartscan._measure.gray.covers import Grays, covered_steps
from chartscan._measure.gray.found import found_scene
from chartscan._measure.gray.other_scale import other_scale
from chartscan._measure.gray.steps import is_plain, with_large_white
from chartscan._measure.readers.areas import Scale, gray_areas
from chartscan._measure.readers.flats import TILES, corners_of, read_flats
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.readers.picking import placed
from chartscan._measure.readers.shading import shading_of
from chartscan._measure.scene import Scene
from chartscan._patterns.steps import find_borders, is_ramp, profile_of

# Samples in a step, and the lines that are read, in shares of the scale's width from its middle.
_SAMPLES, _LINES = 24, np.linspace(-0.2, 0.2, 8)
# Of the mean rise. A smaller border within a step is a ghost or a streak.
_STRAY = 0.3
# Of the mean rise. A step whose tiles differ by more lies partly off the scale.
_UNEVEN = 0.5
# Noise or a display's pixels give rows of tiles a range of up to this many times their own grain.
_RANGE_OF_GRAIN = 3.0
# Times the steps' grain. Noise alone makes smaller borders.
_BORDER_OF_GRAIN = 4.0
# A scale has moved sideways if over this share of its steps differ by a rise from side to side.
_ASTRIDE = 1 / 3
# With fewer steps than this left, or a smaller share of them, there is no scale to read.
_FEWEST_LEFT, _LEAST_LEFT = 3, 0.3
# Of a reflection's size: how far around its outline it may merge steps.
_GLARE_REACH = 0.5
# Of the file's length. A shorter row may have lost an end.
_WHOLE = 0.8


@dataclass(frozen=True, eq=False)
class Shown:
    # Whose chart has the scales that the frame shows; None if the file's are those.
    scene: Scene | None
    # Which of that chart's gray areas lie under something.
    covered: Array
    checks: list[tuple[GrayScale | None, PartCheck]] = field(default_factory=list)
    has_unknown_levels: bool = False
    # The steps that were found may be only a part of their row.
    is_partial: bool = False

    def scene_for(self, scene: Scene) -> Scene:
        return self.scene or scene

    def carried_to(self, scene: Scene) -> "Shown":
        """The same scales, in another frame of this view."""
        if self.scene is None:
            return self
        registration = self.scene.registration
        if scene.registration.patterns is None:
            registration = replace(scene.registration, chart=registration.chart)
        return replace(self, scene=replace(scene, registration=registration))


@per_scene
def as_shown(scene: Scene) -> Shown:
    if scene.registration.patterns is not None:
        return _of_unknown_chart(scene)
    swapped: dict[int, GrayScale | None] = {}
    hidden: dict[int, Array] = {}
    short: list[GrayScale] = []
    shown = Shown(None, np.zeros(0, bool))
    inspected = [(scale, *_inspect(scene, scale)) for scale in gray_areas(scene.chart).scales]
    sound = {len(covered) for _, covered, is_doubtful in inspected if not is_doubtful}
    # A scale that has slid by whole steps looks sound, so it is sought as soon as a twin has moved.
    others = {scale: _other(scene, scale) for scale, _, is_doubtful in inspected if is_doubtful}
    if any(others.values()):
        others |= {scale: _other(scene, scale) for scale, *_ in inspected if scale not in others}
    for scale, covered, _ in inspected:
        part, other = scale.part, others.get(scale)
        if other and len(other.levels) > len(covered) and len(covered) in sound:
            # Its twin is the file's, so a further step is the edge of something that lies on it.
            other, covered = None, np.ones_like(covered)
        left = len(covered) - covered.sum()
        if other:
            swapped[id(part)], count = other, len(other.levels)
            note = f"{count} steps" + (" in another place" if count == len(covered) else "")
            shown.checks.append((other, _check(scene, other, "different", note)))
            shown = replace(
                shown,
                has_unknown_levels=shown.has_unknown_levels or count != len(covered),
            )
            if np.ptp(other.span) < _WHOLE * np.ptp(part.span) or min(other.levels) > min(
                part.levels
            ):
                short.append(other)
        elif covered[[0, -1]].any() and left < max(_FEWEST_LEFT, _LEAST_LEFT * len(covered)):
            swapped[id(part)] = None
            shown.checks.append((None, _check(scene, part, "absent", "no steps show there")))
        elif read_flats(scene, gray_areas(scene.chart).boxes, "luma").seen[scale.steps].any():
            hidden[id(part)] = covered
            shown.checks.append((part, _check(scene, part, "confirmed")))
            shown.checks.extend((None, check) for check in _covered_checks(scene, scale, covered))
    changed = _with_scales(scene, swapped) if swapped else None
    areas = gray_areas((changed or scene).chart)
    covered = np.zeros(len(areas.boxes), bool)
    for scale in areas.scales:
        covered[scale.steps] = hidden.get(id(scale.part), False)
    finest = max((len(scale.steps) for scale in areas.scales), default=0)
    read = [scale.part for scale in areas.scales if len(scale.steps) == finest]
    is_partial = bool(short) and all(part in short for part in read)
    return replace(shown, scene=changed, covered=covered, is_partial=is_partial)


def _of_unknown_chart(scene: Scene) -> Shown:
    found = found_scene(scene)
    if found is None:
        return Shown(None, np.zeros(0, bool))
    changed, is_partial = found
    checks: list[tuple[GrayScale | None, PartCheck]] = [
        (part, _check(changed, part, "confirmed", f"{len(part.levels)} steps"))
        for part in changed.chart.measurable(GrayScale)
    ]
    covered = np.zeros(len(gray_areas(changed.chart).boxes), bool)
    return Shown(changed, covered, checks, has_unknown_levels=True, is_partial=is_partial)


def _other(scene: Scene, scale: Scale) -> GrayScale | None:
    return other_scale(scene, scale.part, _is_astride(scene, scale))


def _is_astride(scene: Scene, scale: Scale) -> bool:
    """Whether a long side of the frame's scale runs through the file's steps."""
    flats = read_flats(scene, gray_areas(scene.chart).boxes, "luma")
    tiles, seen = flats.tiles[scale.steps], flats.seen[scale.steps]
    if not seen.any():
        return False
    sides = tiles.reshape(-1, TILES, TILES).mean(axis=2 if scale.part.along == "x" else 1)
    apart = np.abs(sides[:, 0] - sides[:, -1]) - _RANGE_OF_GRAIN * _grain(tiles)
    rise = max(float(np.ptp(flats.mean[flats.seen])), scene.frame.quantum) / len(seen)
    return bool((apart > rise)[seen].mean() > _ASTRIDE)


def _inspect(scene: Scene, scale: Scale) -> tuple[Array, bool]:
    """Which steps show something else, and whether another scale may lie here."""
    areas = gray_areas(scene.chart)
    flats = read_flats(scene, areas.boxes, "luma")
    index = with_large_white(areas, scale, flats)
    seen, covered = flats.seen[index], np.zeros(len(index), bool)
    if seen.sum() < _FEWEST_LEFT:
        return covered, False
    codes = flats.mean / shading_of(scene, "luma").gain(areas.centers)
    swing = max(float(np.ptp(codes[flats.seen])), scene.frame.quantum)
    rise = swing / len(index)
    grain = _grain(flats.tiles[index])
    least = max(_STRAY * rise, _BORDER_OF_GRAIN * median(grain[seen]))
    has_edge, is_smooth = _edges_within(scene, scale, least)
    is_uneven = _unevenness(flats.tiles[index]) - _RANGE_OF_GRAIN * grain > _UNEVEN * rise
    is_rough = ~is_plain(flats, index)
    others = flats.seen & ~_inside(areas.centers, scale.part) & (areas.levels >= 0)
    others &= areas.roles != "peak_white"
    groups = (
        others & (areas.roles == role) & (areas.levels == level)
        for role, level in sorted(set(zip(areas.roles[others], areas.levels[others], strict=True)))
    )
    steps, *elsewhere = (
        Grays(areas.levels[each], codes[each], flats.error[each])
        for each in (index[~is_rough], *groups)
    )
    covered = is_rough & seen
    is_odd = has_edge | (np.convolve(covered, np.ones(3), "same") > 0)
    covered[~is_rough] = covered_steps(
        steps, is_odd[~is_rough], elsewhere, swing, scene.setup != "signal"
    )
    is_astride = is_uneven.any() and _is_astride(scene, scale)
    if is_smooth or is_astride or (has_edge & is_uneven)[seen].mean() > 0.5:
        covered = seen.copy()
    elif scene.setup != "signal" and (np.diff(steps.codes) < _STRAY * rise).any():
        covered |= in_glare(scene, placed(scene, areas.centers[scale.steps])) & _is_flat_beside(
            codes[index], rise
        )
    # Merged steps between distinct ones may be the wider steps of another maker's scale.
    rising = np.flatnonzero(np.diff(steps.codes) > _STRAY * rise)
    has_plateau = len(rising) > 1 and np.diff(rising).max() > 1
    return covered, bool(covered.any() or has_plateau or (has_edge | is_uneven)[seen].sum() > 1)


def in_glare(scene: Scene, pixels: Array) -> Array:
    """Glare is outlined where it is strong, and lifts what lies around that too."""
    inside = np.zeros(len(pixels), bool)
    for outline in lighting_faults(scene)[1]:
        hull, reach = outline.astype(np.float32), _GLARE_REACH * np.ptp(outline, axis=0).max()
        inside |= [cv2.pointPolygonTest(hull, pixel, True) > -reach for pixel in pixels.tolist()]
    return inside


def _is_flat_beside(codes: Array, rise: float) -> Array:
    """Which steps rise too little from the one below, or to the one above."""
    return np.convolve(np.diff(codes) < _STRAY * rise, np.ones(2)) > 0


def _unevenness(tiles: Array) -> Array:
    """The range of each step's rows or columns of tiles."""
    grid = tiles.reshape(-1, TILES, TILES)
    return np.maximum(np.ptp(grid.mean(axis=2), axis=1), np.ptp(grid.mean(axis=1), axis=1))


def _grain(tiles: Array) -> Array:
    """The scatter of each step's tiles that its rows and columns do not explain."""
    grid = tiles.reshape(-1, TILES, TILES)
    rows, columns = grid.mean(axis=2, keepdims=True), grid.mean(axis=1, keepdims=True)
    return (grid - rows - columns).std(axis=(1, 2))


def _edges_within(scene: Scene, scale: Scale, least_rise: float) -> tuple[Array, bool]:
    """Which steps have a border in their middle, and whether the scale is a smooth ramp."""
    part, areas = scale.part, gray_areas(scene.chart)
    axis, count = "xy".index(part.along), _SAMPLES * len(part.levels)
    along = np.linspace(*part.span, count)
    low, high = part.across
    across = (low + high) / 2 + (high - low) * _LINES
    points = lattice(along, across)[..., :: 1 - 2 * axis]
    pixels = placed(scene, points).astype(np.float32)
    step_px = float(np.linalg.norm(pixels[0, count // 2] - pixels[0, count // 2 - 1]))
    step_px = min(step_px, float(np.linalg.norm(pixels[1, count // 2] - pixels[0, count // 2])))
    lines = scene.frame.pyramid.sample(pixels, step_px) / shading_of(scene, "luma").gain(points)
    profile, noise = profile_of(lines, _SAMPLES)
    places, rises = find_borders(profile, noise, _SAMPLES)
    borders = np.interp(places[np.abs(rises) > least_rise], np.arange(count), along)
    offsets = np.abs(borders - areas.centers[scale.steps, axis, None])
    expected = np.interp(part.boundaries[1:-1], along, np.arange(count))
    has_edge = np.count_nonzero(offsets < areas.sizes[scale.steps, axis, None] / 2, axis=1) > 0
    return has_edge, is_ramp(profile, _SAMPLES, expected)


def _inside(points: Array, part: Boxed) -> Array:
    x, y = points.T
    return (part.x[0] < x) & (x < part.x[1]) & (part.y[0] < y) & (y < part.y[1])


def _with_scales(scene: Scene, swapped: dict[int, GrayScale | None]) -> Scene:
    """The scene with other scales or none, and without the patches that lay on the file's."""
    gone = [part for part in scene.chart.measurable(GrayScale) if id(part) in swapped]
    gone += filter(None, swapped.values())

    def shows(part: Part) -> bool:
        if not isinstance(part, Patch):
            return True
        return not any(_inside(np.mean([part.x, part.y], axis=1), scale) for scale in gone)

    parts = (swapped.get(id(part), part) for part in scene.chart.parts if shows(part))
    chart = replace(scene.chart, parts=tuple(part for part in parts if part is not None))
    return replace(scene, registration=replace(scene.registration, chart=chart))


def _check(scene: Scene, part: GrayScale, state: PartState, note: str = "") -> PartCheck:
    return PartCheck(part.name or "gray scale", "steps", state, scene.outline(part.x, part.y), note)


def _covered_checks(scene: Scene, scale: Scale, covered: Array) -> list[PartCheck]:
    outlines = corners_of(scene, gray_areas(scene.chart).boxes)[scale.steps]
    name, note = scale.part.name or "gray scale", "a caption, an object or glare lies on it"
    return [
        PartCheck(f"step {step + 1} of the {name}", "steps", "absent", outlines[step], note)
        for step in np.flatnonzero(covered).tolist()
    ]
