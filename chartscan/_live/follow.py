"""Follows a chart through a stream, and measures what a turning hand needs to see."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from chartscan._analysis import stage
from chartscan._core.errors import ChartNotFoundError
from chartscan._core.estimate import Estimate
from chartscan._core.options import Options
from chartscan._core.results import Measurement
from chartscan._limits.catalogue import describe, published
from chartscan._limits.reference import less_reference
from chartscan._limits.sets import load_limits
from chartscan._limits.verdicts import judge
from chartscan._measure import geometry, gray, resolution
from chartscan._measure.scene import Scene
from chartscan._registration.track import track
from chartscan._sources.frame import Frame

# Frames between readings; the centre's resolution is read on each. Tracking follows the pose alone,
# so for geometry, and for the raster that the picture came from, the chart is found afresh.
_OTHERS_EVERY, _FIND_EVERY = 5, 25
# Codes. A frame that varies less is not worth a search.
_BLANK = 0.01
# Frames between searches while no chart is in view, since a search that fails is slow.
_SEARCH_EVERY = 6
# Where the chart's finest lines are all resolved, these still rise toward best focus.
_BESIDE_HEADLINES = ("resolution.horizontal.mtf50", "resolution.vertical.mtf50")


@dataclass(frozen=True)
class Reading:
    # Counted from 1, of the frames that were looked at.
    number: int
    # None while no chart is in view.
    chart: str | None
    figures: dict[str, Measurement]


def follow(frames: Iterable[Frame], options: Options) -> Iterator[Reading]:
    """One reading a frame. Raises ChartNotFoundError at the end if no frame showed the chart."""
    scene: Scene | None = None
    figures: dict[str, Estimate] = {}
    absence: ChartNotFoundError | None = ChartNotFoundError("No chart: every frame was blank.")
    next_search = age = 0
    for number, frame in enumerate(frames, 1):
        scene = _tracked(scene, frame) if scene and age < _FIND_EVERY else None
        if scene is None and number >= next_search and frame.luma[::7, ::7].std() > _BLANK:
            try:
                scene, age, absence = stage(frame, options), 0, None
                limits = load_limits(options.limits, scene.setup)
            except ChartNotFoundError as error:
                next_search, absence = number + _SEARCH_EVERY, absence and error
        if scene is None:
            yield Reading(number, None, {})
            continue
        figures = _measured(scene, age) if age == 0 else figures | _measured(scene, age)
        age += 1
        own = less_reference(figures, scene.reference.figures) if scene.reference else figures
        judged = judge(published(own), limits, scene.setup).figures
        yield Reading(
            number, scene.chart.name, {key: judged[key] for key in figures if _is_shown(key)}
        )
    if absence:
        raise absence


def _tracked(scene: Scene, frame: Frame) -> Scene | None:
    if (registration := track(frame, scene.registration)) is None:
        return None
    found_in = scene.found_in or scene.frame
    return replace(scene, frame=frame, registration=registration, found_in=found_in)


def _measured(scene: Scene, age: int) -> dict[str, Estimate]:
    if age % _OTHERS_EVERY:
        figures = resolution.measure(scene, with_corners=False).figures
        return {key: found for key, found in figures.items() if key.endswith((".center", ".mtf50"))}
    figures = resolution.measure(scene).figures | gray.measure(scene).figures
    if age == 0:
        figures |= geometry.measure(scene).figures
    return figures


def _is_shown(key: str) -> bool:
    return describe(key).headline or key in _BESIDE_HEADLINES
