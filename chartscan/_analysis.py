"""The one way through: source → frame → camera → registration → measurements → limits → report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from chartscan._camera.apply import camera_for
from chartscan._core.errors import ChartNotFoundError, InputError
from chartscan._core.options import Options
from chartscan._core.results import Findings
from chartscan._limits.reference import less_reference
from chartscan._limits.sets import load_limits, with_level
from chartscan._measure.everything import measure_everything
from chartscan._measure.scene import Scene
from chartscan._measure.setups import assumptions, choose_setup, pixel_aspect_of
from chartscan._registration.register import register
from chartscan._report.build import build_report
from chartscan._report.model import Analysis
from chartscan._sources.frame import Frame
from chartscan._sources.open import Source, read_frame, recording


@dataclass(frozen=True, eq=False)
class Inputs:
    """A script's arrays and dicts, for which the options have no room. Each wins over its name."""

    reference: Source | None = None
    limits: Mapping[str, Any] | None = None
    brackets: Sequence[Source] = ()
    lit: Source | None = None
    second_view: Source | None = None

    def frame(self, name: str, options: Options) -> Frame | None:
        source = getattr(options, name) if getattr(self, name) is None else getattr(self, name)
        return None if source is None else read_frame(source, options)


_NO_INPUTS = Inputs()


def analyze_source(source: Source, options: Options, inputs: Inputs = _NO_INPUTS) -> Analysis:
    frame = read_frame(source, options)
    if inputs.brackets or options.brackets:
        from chartscan._camera.merge import merge_exposures

        others = (read_frame(bracket, options) for bracket in inputs.brackets or options.brackets)
        return analyze_frame(merge_exposures([frame, *others], options), options, inputs)
    return analyze_or_search(
        source, frame, options, lambda shown: analyze_frame(shown, options, inputs)
    )


def analyze_or_search(
    source: Source, frame: Frame, options: Options, analyze: Callable[[Frame], Analysis]
) -> Analysis:
    """`frame` is the source's start. A recording that does not show the chart there is searched."""
    if (pictures := recording(source)) is not None:
        from chartscan._watch.recording import search_recording

        return search_recording(frame, pictures, options, analyze)
    try:
        return analyze(frame)
    except ChartNotFoundError as error:
        # The chart may be on a page that was not read.
        if pages := [notice.text for notice in frame.notices if notice.code == "several_pages"]:
            raise ChartNotFoundError(f"{error} {pages[0]}") from None
        raise


def analyze_frame(frame: Frame, options: Options, inputs: Inputs = _NO_INPUTS) -> Analysis:
    scene = stage(frame, options, inputs)
    limit_set = load_limits(options.limits if inputs.limits is None else inputs.limits, scene.setup)
    limit_set = with_level(limit_set, options.required_level)
    findings = assumptions(scene)
    findings.add(measure_everything(scene))
    if scene.reference:
        findings.figures = less_reference(findings.figures, scene.reference.figures)
    return Analysis(scene, findings, build_report(scene, findings, limit_set))


def stage(frame: Frame, options: Options, inputs: Inputs = _NO_INPUTS) -> Scene:
    """Everything up to the measurements."""
    camera = camera_for(frame, options)
    lit, second_view = (inputs.frame(name, options) for name in ("lit", "second_view"))
    if lit or second_view or options.faceplate:
        from chartscan._registration.monitor import register_monitor

        registration, screen = register_monitor(frame, camera, options, lit, second_view)
    else:
        registration, screen = register(frame, camera, options)
    setup = choose_setup(frame, registration, options)
    pixel_aspect = pixel_aspect_of(frame, registration, setup, options)
    scene = Scene(frame, registration, setup, options, camera, pixel_aspect, screen)
    reference = inputs.frame("reference", options)
    return replace(scene, reference=_measure_reference(scene, reference)) if reference else scene


def _measure_reference(scene: Scene, frame: Frame) -> Findings:
    same_size = frame.pixels.shape[:2] == scene.frame.pixels.shape[:2]
    options = replace(
        scene.options,
        pixel_aspect=scene.options.pixel_aspect if same_size else None,
        chart=scene.chart.name,
        variant=None if scene.registration.patterns else scene.chart.variant,
        setup=scene.setup,
        reference=None,
        corners=None,
        screen_corners=None,
        lit=None,
        second_view=None,
    )
    try:
        return measure_everything(stage(frame, options))
    except ChartNotFoundError:
        raise InputError(
            f"The reference {frame.name} does not show the same chart ({scene.chart.name})."
        ) from None
