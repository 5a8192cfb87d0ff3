"""Carries a limit that was read beside the centre to the centre, across a tilted field (ours).

Behind a tilted lens or sensor the blur grows evenly from one side of the frame to the other, and
the limit goes as its inverse. The slope comes from the corners' lines, or else from the width of
edges on either side of the centre.
"""

import math
from dataclasses import replace

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.estimate import at_most, coverage_factor, sigma_within
from chartscan._measure.resolution.agreement import Readings
from chartscan._measure.resolution.edge_width import blur_near
from chartscan._measure.resolution.reading import Reading, mean_of
from chartscan._measure.resolution.view import (
    CORNERS,
    DIRECTIONS,
    SIDES,
    UNDER_NYQUIST,
    Direction,
    View,
)

# The field is tilted if the centre is the first factor sharper than both corners of one side, and
# both of the other are the second factor sharper than the centre.
_SOFT_SIDE, _SHARP_SIDE = 1.25, 1.05
# The relative change of the limit: the least that is worth making, and the most that is trusted.
_LEAST_CHANGE, _MOST_CHANGE = 0.02, 0.3
# The standard error of that change, as a share of it.
_CHANGE_SIGMA = 0.5
# A reading within this share of the half-diagonal is the centre's own.
_CENTRAL = 0.05
# Edges are compared for a reading that lies this share of the half-diagonal off an axis.
_ASIDE = 0.07
# They are sought this share of the chart's height from the centre, or as far out as the reading,
# in a patch that reaches the second share of that distance.
_PROBED, _PATCH = 0.4, 0.45
# In a level field, processing seldom makes edges differ in width by the first factor. From the
# second, the field is taken to be tilted.
_UNLIKE, _PLAINLY_UNLIKE = 1.3, 1.8
# A larger doubtful change leaves a bound, which holds whether the field is tilted or not.
_WIDEST_DOUBT = 0.12
# The standard deviation of a Gaussian blur, in periods of the lines at its limit.
_BLUR_AT_THE_LIMIT = 0.36


def carried_to_the_center(view: View, readings: Readings) -> Readings:
    if view.scene.setup != "camera":
        return readings
    readings = dict(readings)
    centers = {
        direction: center
        for direction in DIRECTIONS
        if (center := readings.get((direction, "center")))
        and center.source != "edges"
        and center.limit.value
    }
    unframed = {
        direction: center
        for direction, center in centers.items()
        if not _corners_tell(center, _corners(readings, direction))
    }
    changes = dict(zip(unframed, _by_edge_widths(view, list(unframed.values())), strict=True))
    for direction, center in centers.items():
        if direction in changes and changes[direction].any():
            # A tilt leaves the centre no sharper than the sharpest corner.
            sharpest = max(
                each.limit.interval[1] if each else math.inf
                for each in _corners(readings, direction)
            )
            center = replace(center, ceiling=min(center.ceiling, sharpest))
            readings[direction, "center"] = _roughly_carried(
                view, direction, center, changes[direction]
            )
        elif center.source != "wedges":
            continue
        elif all(_corners(readings, direction)):
            readings[direction, "center"] = _carried(view, direction, readings)
        elif center.limit.is_measured and _is_on_the_sharp_side(view, direction, readings):
            note = "read toward a sharper side of the frame, and the other side shows no lines"
            readings[direction, "center"] = replace(center, limit=center.limit.as_upper_bound(note))
    return readings


def _corners(readings: Readings, direction: Direction) -> list[Reading | None]:
    return [readings.get((direction, place)) for place in CORNERS]


def _corners_tell(center: Reading, corners: list[Reading | None]) -> bool:
    """Lines that are lost at their coarsest do not say how soft their place is."""
    return center.limit.status != "at_most" and all(
        each
        and each.source != "edges"
        and (each.limit.status != "at_most" or each.limit.number * _SOFT_SIDE < center.limit.number)
        for each in corners
    )


def _by_edge_widths(view: View, centers: list[Reading]) -> list[Array]:
    """The log of the blur at each reading over the centre's: the plain part, and the doubtful."""
    if not centers:
        return []
    scene, frame = view.scene, view.scene.frame
    middle, pixels = np.array(frame.center), np.array([center.pixel for center in centers])
    expected = _BLUR_AT_THE_LIMIT * 2 * frame.height / mean_of(x.limit.number for x in centers)
    least = 0 if view.has_no_file else _PROBED * view.fill * frame.height
    distance = max(np.hypot(*(pixels - middle).T).max(), least)
    changes = np.zeros((len(centers), 2))
    for axis, along in enumerate(np.eye(2)):
        if max(view.field(middle + along * (pixel - middle)) for pixel in pixels) < _ASIDE:
            continue
        one, other = (
            blur_near(scene, middle + side * along, _PATCH * distance, expected)
            for side in (-distance, distance)
        )
        if one and other and (ratio := max(one[0] / other[0], other[0] / one[0])) > _UNLIKE:
            # The sharp side nears the blur of a lens in focus, so the logarithm is the more even.
            slope = math.log(other[0] / one[0]) / (other[1][axis] - one[1][axis])
            changes[:, int(ratio < _PLAINLY_UNLIKE)] += slope * (pixels - middle)[:, axis]
    return list(changes)


def _roughly_carried(view: View, direction: Direction, center: Reading, changes: Array) -> Reading:
    """A doubtful change is not made, but allowed for. A bound moves by a standard error more."""
    limit, (plain, doubtful) = center.limit, changes.tolist()
    if limit.is_measured and not plain and abs(doubtful) > _WIDEST_DOUBT:
        side = "softer" if doubtful > 0 else "sharper"
        bound = limit.as_lower_bound if doubtful > 0 else limit.as_upper_bound
        found = bound(f"read beside the centre, toward a side of the frame that looks {side}")
        found = replace(found, value=min(found.number, view.finest(direction)))
        return replace(center, limit=found)
    sigma = math.hypot(_CHANGE_SIGMA * plain, doubtful)
    if limit.is_measured:
        factor, finest = math.exp(plain), UNDER_NYQUIST * view.finest(direction)
    else:
        weaker = max if limit.status == "at_most" else min
        factor = math.exp(weaker((1 + _CHANGE_SIGMA) * (plain + doubtful), 0))
        finest = min(view.finest(direction), center.ceiling)
    factor = min(factor, max(finest / limit.number, 1))
    if limit.number < center.ceiling < factor * limit.number and limit.is_measured:
        note = "read toward a softer side of the frame, and finer lines elsewhere are lost"
        return replace(center, limit=at_most(center.ceiling, note))
    if abs(factor - 1) >= _LEAST_CHANGE:
        return _scaled(center, factor, sigma * factor)
    if not limit.is_measured or sigma < _LEAST_CHANGE:
        return center
    note = "read beside the centre, and one side of the frame may be softer"
    return replace(center, limit=limit.widened(sigma * limit.number).noted(note))


def _is_on_the_sharp_side(view: View, direction: Direction, readings: Readings) -> bool:
    """With no file, the wedges of a soft side are not found, and only sharp ones are left."""
    center, middle = readings[direction, "center"], view.scene.frame.center
    corners = [readings[direction, at] for at in CORNERS if (direction, at) in readings]
    if not view.has_no_file or not corners or view.field(center.pixel) < _CENTRAL:
        return False
    return all(
        each.limit.status != "at_most"
        and each.limit.number > _SHARP_SIDE * center.limit.number
        and (each.pixel - middle) @ (center.pixel - middle) > 0
        for each in corners
    )


def _carried(view: View, direction: Direction, readings: Readings) -> Reading:
    center = readings[direction, "center"]
    limit, offset = center.limit, center.pixel - view.scene.frame.center
    if limit.status not in ("measured", "at_least"):
        return center
    blur = 1 / limit.number
    for axis, sides in enumerate(SIDES):
        corners = [[readings[direction, place] for place in side] for side in sides]
        blur -= _slope(limit.number, corners, axis) * offset[axis]
    factor = float(np.clip(1 / max(blur * limit.number, 1e-9), 1 - _MOST_CHANGE, 1 + _MOST_CHANGE))
    factor = min(factor, max(UNDER_NYQUIST * view.finest(direction) / limit.number, 1))
    if abs(factor - 1) < _LEAST_CHANGE or (factor > 1 and not limit.is_measured):
        return center
    return _scaled(center, factor, _CHANGE_SIGMA * (factor - 1))


def _scaled(center: Reading, factor: float, sigma: float) -> Reading:
    """`sigma` is the error of `factor`."""
    limit = center.limit
    if center.headroom > 1 > factor:
        # The blur changes the lens's limit, and the pixels' stays.
        lowest = min((factor - coverage_factor() * sigma) * center.headroom, 1)
        factor = min(factor * center.headroom, 1)
        sigma = sigma_within(factor - lowest)
        if factor == 1:
            return replace(center, limit=limit.widened(sigma * limit.number))
    note = f"carried to the centre from {limit.number:.0f}, as one side of the frame is softer"
    carried = limit.scaled(factor).widened(sigma * limit.number)
    by_threshold, by_line_count = (
        each and each.scaled(factor) for each in (center.by_threshold, center.by_line_count)
    )
    return replace(
        center, limit=carried.noted(note), by_threshold=by_threshold, by_line_count=by_line_count
    )


def _slope(center: float, sides: list[list[Reading]], axis: int) -> float:
    """Of the inverse limit, per pixel. It is 0 unless the centre lies between the two sides."""
    soft, sharp = sorted(sides, key=lambda side: sum(each.limit.number for each in side))
    if any(
        each.limit.status == "at_least" or each.limit.number * _SOFT_SIDE > center for each in soft
    ):
        return 0.0
    if any(
        each.limit.status == "at_most" or each.limit.number < _SHARP_SIDE * center for each in sharp
    ):
        return 0.0
    blurs = [mean_of(1 / each.limit.number for each in side) for side in sides]
    places = [mean_of(each.pixel[axis] for each in side) for side in sides]
    return (blurs[1] - blurs[0]) / (places[1] - places[0])
