"""Finds the chart that the options ask for, or says what the frame shows instead."""

from chartscan._camera.model import Camera
from chartscan._chart.library import builtin_names, chart_variants, load_chart_file
from chartscan._core.errors import ChartNotFoundError, InputError
from chartscan._core.options import Options
from chartscan._registration.identify import Family
from chartscan._registration.pyramid import Pyramid
from chartscan._registration.register import register, register_by_corners
from chartscan._registration.result import Registration, Screen
from chartscan._sources.frame import Frame
from chartscan._sources.raster import standard_pixel_aspect


def locate(frame: Frame, camera: Camera, options: Options) -> tuple[Registration, Screen | None]:
    """The chart; and, for a photograph of a monitor, the screen's opening if it can be seen."""
    wanted = wanted_charts(options)
    if wanted[0][0].locate == "field":
        from chartscan._registration.field import locate_field

        screen = _screen(frame, None, camera, options)
        return locate_field(frame, wanted[0], screen, options.corners), screen
    registration = _by_artwork(frame, wanted, options)
    return registration, _screen(frame, registration, camera, options)


def wanted_charts(options: Options) -> list[Family]:
    """Each chart that the options allow, as its variants."""
    families: list[Family]
    if options.chart_file:
        families = [load_chart_file(options.chart_file)]
    elif options.chart == "auto":
        families = _findable()
    else:
        families = [chart_variants(options.chart)]
    if options.variant is None:
        return families
    named: list[Family] = [
        (chart,) for family in families for chart in family if chart.variant == options.variant
    ]
    if not named:
        known = dict.fromkeys(chart.variant for family in families for chart in family)
        raise InputError(
            f"There is no variant {options.variant!r}. Choose from {', '.join(known)}."
        )
    return named


def _findable() -> list[Family]:
    families = (chart_variants(name) for name in builtin_names())
    return [family for family in families if family[0].locate == "artwork"]


def _by_artwork(frame: Frame, wanted: list[Family], options: Options) -> Registration:
    assumed = standard_pixel_aspect(frame.width, frame.height)
    pyramid = Pyramid(frame, options.pixel_aspect or frame.pixel_aspect or assumed or 1.0)
    if options.corners:
        return register_by_corners(pyramid, wanted, options.corners)
    registration = register(pyramid, wanted)
    if registration:
        return registration
    sought = wanted[0][0].title if len(wanted) == 1 else "known"
    others = [family for family in _findable() if family not in wanted]
    seen = register(pyramid, others) if others else None
    if seen:
        raise ChartNotFoundError(
            f"No {sought} chart in {frame.name}: it shows {seen.chart.title} "
            f"(variant {seen.chart.variant}). Run: chartscan {seen.chart.name}"
        )
    raise ChartNotFoundError(
        f"No {sought} chart found in {frame.name}. Let the chart fill at least a third of the "
        "frame's height, or name it and give its --corners."
    )


def _screen(
    frame: Frame, registration: Registration | None, camera: Camera, options: Options
) -> Screen | None:
    if not options.is_of_monitor:
        return None
    try:
        from chartscan._registration.screen import find_screen
    except ImportError:
        return None

    return find_screen(frame, registration, camera, options.screen_corners)
