"""The options that every analysing command shares."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from chartscan._core.errors import InputError
from chartscan._core.options import POINTS, Options, parse_points
from chartscan._report.typed import NUMBERS, typed_number
from chartscan._sources.bounds import check_size

Command = Callable[..., Any]

_CHART, _SETUP, _JUDGING, _VIDEO = "Chart", "Set-up", "Judging", "Video"
_FINGERPRINT = "Trust the camera's TLS certificate that has this fingerprint, and no other."

# By field of Options: (type on the command line, placeholder, panel of the help, help).
_OPTIONS: dict[str, tuple[Any, str, str, str]] = {
    "chart": (str, "NAME", _CHART, "The chart to look for."),
    "variant": (str | None, "NAME", _CHART, "Its variant, if it is not to be told from the frame."),
    "chart_file": (str | None, "FILE", _CHART, "Your own chart, in place of a built-in one."),
    "corners": (
        str | None,
        POINTS,
        _CHART,
        "The chart's corners in pixels, clockwise from its top left, when it is not found.",
    ),
    "setup": (
        str,
        "NAME",
        _SETUP,
        "What is under test: signal (a video path), camera, monitor, or auto.",
    ),
    "gamma": (
        str | None,
        "G",
        _SETUP,
        "Light = code^G: a number, srgb or bt709. Else the profile's, the file's, or 2.2.",
    ),
    "camera": (
        str | None,
        "PROFILE",
        _SETUP,
        "The profile of the camera that took the photograph.",
    ),
    "pixel_aspect": (
        str | None,
        "R",
        _SETUP,
        "A pixel's width over its height. Else the file's, or that of a standard raster.",
    ),
    "screen_corners": (
        str | None,
        POINTS,
        _SETUP,
        "The corners of a monitor's visible opening in pixels, clockwise from its top left.",
    ),
    "faceplate": (
        str | None,
        "BULGE",
        _SETUP,
        "How far a tube's centre stands out from its corners, in picture heights, such as 0.08.",
    ),
    "reference": (
        str | None,
        "IMAGE",
        _SETUP,
        "The same chart, taken before the device under test. Its faults drop out.",
    ),
    "chart_height": (
        str | None,
        "METRES",
        _CHART,
        "The height of the chart's whole picture. It gives the pixel density.",
    ),
    "distance": (
        str | None,
        "METRES",
        _SETUP,
        "From the camera to the chart. It tells how far away each level of detail holds.",
    ),
    "chart_contrast": (
        str | None,
        "RATIO",
        _CHART,
        "The print's own white over black, such as 21. A camera must keep 60% of it.",
    ),
    "limits": (
        str | None,
        "NAME|FILE",
        _JUDGING,
        "monitor, tv, cctv, or your own file. Else the set-up's own set.",
    ),
    "required_level": (
        str | None,
        "LEVEL",
        _JUDGING,
        "The density that must be reached at the chart: detect, observe, recognise, identify.",
    ),
    "threshold": (str, "FRACTION", _JUDGING, "Modulation at the resolution limit."),
    "step_threshold": (
        str,
        "FRACTION",
        _JUDGING,
        "Least rise in luminance from one gray step to the next.",
    ),
    "frames": (int, "N", _VIDEO, "Frames to take from a video file, stream or device."),
    "timeout": (str, "SECONDS", _VIDEO, "The longest that a grab from a camera may take."),
    "fingerprint": (str | None, "SHA256", _VIDEO, _FINGERPRINT),
}

Source = Annotated[
    str,
    typer.Argument(
        metavar="FRAME",
        help="A picture, a video file, a camera's URL or a capture device.",
        show_default=False,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]
Fingerprint = Annotated[str | None, typer.Option(metavar="SHA256", help=_FINGERPRINT)]
Check = Annotated[bool, typer.Option("--check", help="Exit with 1 if a limit fails.")]


def analysis_options(
    *, without: tuple[str, ...] = (), only: tuple[str, ...] | None = None
) -> Callable[[Command], Command]:
    """Replace a command's `options: Options` parameter by one flag for each field.

    Fields named in `without`, or missing from `only`, get no flag, and keep their defaults.
    """
    names = [name for name in _OPTIONS if name not in without and (only is None or name in only)]

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def command(**given: Any) -> Any:
            options = _options({name: given.pop(name) for name in names})
            return function(options=options, **given)

        own = inspect.signature(function, eval_str=True).parameters
        parameters = [
            *(
                own[name].replace(kind=inspect.Parameter.KEYWORD_ONLY)
                for name in own
                if name != "options"
            ),
            *map(_parameter, names),
        ]
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {entry.name: entry.annotation for entry in parameters}
        return command

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    kind, metavar, panel, text = _OPTIONS[name]
    default = getattr(Options, name)
    if name in NUMBERS and default is not None:
        default = f"{default:g}"
    option = typer.Option(
        _flag(name),
        metavar=metavar,
        help=text,
        rich_help_panel=panel,
        show_default=default is not None,
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def _options(given: dict[str, Any]) -> Options:
    for name in ("corners", "screen_corners"):
        if given.get(name) is not None:
            given[name] = parse_points(given[name], _flag(name))
    for name in NUMBERS:
        if given.get(name) is not None:
            given[name] = typed_number(given[name], name, _flag(name))
    return Options(**given)


def parse_size(text: str) -> tuple[int, int]:
    """Width and height, from `--size 720x576`."""
    sides = re.fullmatch(r"\s*(\d{1,9})\s*[xX×х*]\s*(\d{1,9})\s*", text)
    if not sides:
        raise InputError(f"--size takes a width and a height, such as 720x576, not {text!r}.")
    width, height = map(int, sides.groups())
    check_size(width, height, "--size")
    return width, height


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
