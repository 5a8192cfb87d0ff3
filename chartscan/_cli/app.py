"""The command line: picks one command, loads it alone, and turns errors into exit statuses."""

import codecs
import contextlib
import gc
import importlib
import io
import os
import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from chartscan._core.choices import suggestion
from chartscan._core.errors import ChartNotFoundError, ChartscanError, InputError
from chartscan._core.version import __version__

if TYPE_CHECKING:
    import typer

BAD_INPUT, NO_CHART = 2, 3
# As a shell reports a program that SIGINT or SIGPIPE has ended.
INTERRUPTED, PIPE_CLOSED = 130, 141

# Each lives in the module of its name, as a function `command` or a Typer group `app`.
_COMMANDS = {
    "charts": "List the built-in charts and their variants.",
    "render": "Draw a chart, to show or to print.",
    "parts": "Draw a chart file's parts over its picture, to check them.",
    "simulate": "Make a frame with known faults, and write its true values.",
    "scope": "Give the oscillogram of a chart row or a line.",
    "edge": "Measure the MTF of any slanted edge.",
    "sensitivity": "Give a camera's minimum illumination, from frames at known light.",
    "calibrate": "Profile the camera with which you photograph monitors.",
    "cns7653": "Report on a monitor clause by clause, from a set of photographs.",
    "batch": "Analyse many cameras or files, and rank them.",
    "survey": "Carry one chart past a site's cameras, and measure each as it sees it.",
    "serve": "Open a page to drop pictures on, with a guide to testing a monitor.",
    "live": "Show a running read-out, for turning a focus ring.",
}
_ABOUT = """Resolution, gray scale and geometry from one picture of a TV test chart.

Start with: chartscan auto frame.png"""
_HELP = ["-h", "--help"]
_STAND_INS = {"±": "+/-", "≥": ">=", "≤": "<=", "µ": "u", "°": " deg", "×": "x", "−": "-", "Δ": "d"}


def main() -> NoReturn:
    codecs.register_error("stand_in", _stand_in)
    # A program that is started with a stream closed gets None for it.
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="stand_in")
    # Searching modules for cycles, as they load and again on the way out, took a tenth of a run.
    gc.disable()
    status = run(sys.argv[1:], when_loaded=_collect_from_now)
    gc.freeze()
    sys.exit(status)


def _collect_from_now() -> None:
    gc.freeze()
    gc.enable()


def run(arguments: Sequence[str], when_loaded: Callable[[], None] = lambda: None) -> int:
    """Run one command line, and return its exit status. It never raises."""
    try:
        status = _dispatch(list(arguments), when_loaded)
        sys.stdout.flush()
        return status
    except ChartNotFoundError as error:
        return _complain(str(error), NO_CHART)
    except ChartscanError as error:
        return _complain(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return _complain("Interrupted.", INTERRUPTED)
    except BrokenPipeError:
        _discard_stdout()
        return PIPE_CLOSED
    except MemoryError:
        return _complain(
            "Out of memory. Close other programs, or use a smaller picture.", BAD_INPUT
        )
    except OSError as error:
        _discard_stdout()
        return _complain(f"{error}.", BAD_INPUT)
    except Exception as error:
        if os.environ.get("CHARTSCAN_DEBUG"):
            raise
        cause = " ".join(str(error).split())
        return _complain(
            f"Internal error ({type(error).__name__}: {cause}).\n"
            "This is a bug in chartscan. Run with CHARTSCAN_DEBUG=1 to see where.",
            BAD_INPUT,
        )


def _dispatch(arguments: list[str], when_loaded: Callable[[], None]) -> int:
    name, *rest = arguments or ["--help"]
    if name == "--version":
        print(f"chartscan {__version__}")
        return 0
    if name in _HELP:
        _invoke(_overview(), "chartscan", ["--help"])
        return 0 if arguments else BAD_INPUT
    app = _load(name)
    when_loaded()
    return _invoke(app, f"chartscan {name}", rest)


def _load(name: str) -> "typer.Typer":
    if name in _COMMANDS:
        module = importlib.import_module(f"chartscan._cli.{name}")
        return module.app if hasattr(module, "app") else _alone(module.command)
    from chartscan._chart.library import builtin_names

    charts = ["auto", "any", *builtin_names()]
    if name.lower() not in charts:
        raise InputError(_no_such_command(name, [*charts, *_COMMANDS]))
    from chartscan._cli.analyze import command_for

    return _alone(command_for(name.lower()))


def _no_such_command(name: str, known: list[str]) -> str:
    if name == "help":
        return "For help, run: chartscan --help, or chartscan COMMAND --help"
    if name.startswith("-"):
        return f"A command comes before {name}, as in: chartscan auto frame.png {name}"
    if "://" in name or os.access(name, os.F_OK):
        return f"A command comes before the frame. Run: chartscan auto {name}"
    return f"There is no command or chart {name!r}. {suggestion(name, known)}"


def _alone(function: Callable[..., None]) -> "typer.Typer":
    import typer

    app = typer.Typer(add_completion=False)
    app.command()(function)
    return app


def _overview() -> "typer.Typer":
    """Every command's name and purpose, without loading any of them."""
    import typer

    from chartscan._chart.library import builtin_names, load_chart

    def listed(
        version: bool = typer.Option(False, "--version", help="Print the version and exit."),
    ) -> None: ...

    app = typer.Typer(add_completion=False, help=_ABOUT)
    app.callback()(listed)
    charts = {name: load_chart(name).title for name in builtin_names()}
    general = {"auto": "Whichever chart the frame shows.", "any": "A chart that has no file."}
    for name, text in (general | charts).items():
        app.command(name, help=text, rich_help_panel="Analyse a frame")(listed)
    for name, text in _COMMANDS.items():
        app.command(name, help=text, rich_help_panel="Other commands")(listed)
    return app


def _invoke(app: "typer.Typer", program: str, arguments: list[str]) -> int:
    """Typer's own `main` would print arguments with their passwords, and exit with 1 on Ctrl-C."""
    import typer

    # Some releases of Typer use Click's exceptions and some their own; none exports this one.
    usage_error: Any = typer.BadParameter.__mro__[1]
    command = typer.main.get_command(app)
    _show_flags_bare(command)
    try:
        # The parser empties the list that it is given.
        with command.make_context(program, [*arguments], help_option_names=_HELP) as context:
            command.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except typer.Abort:
        raise KeyboardInterrupt from None
    except usage_error as error:
        message = error.format_message()
        if type(error).__name__ == "NoArgsIsHelpError":
            print(message)
            return BAD_INPUT
        meant = _what_was_meant(program, arguments, message)
        raise InputError(f"{message}\n{meant}For help, run: {program} --help") from None
    return 0


def _what_was_meant(program: str, arguments: list[str], message: str) -> str:
    """For the usual slips, of which Typer can only say that a word is too many."""
    is_analysis = program.split()[-1] not in _COMMANDS
    if is_analysis and re.match(r"No such option:? '?--chart(?![\w-])", message):
        return "The chart's name is the command, as in: chartscan eia frame.png. "
    if not (extra := re.search(r"extra argument\S* \((.*)\)", message)):
        return ""
    if "--json" in arguments and extra[1].lower().endswith(".json"):
        return "--json takes no file: end the command with > FILE. "
    if any(word.endswith("-corners") for word in arguments) and re.match(r"-?[\d.]+[, ]", extra[1]):
        return "Join the corners' numbers by commas, with no spaces. "
    several = ", and give several frames to chartscan batch" if is_analysis else ""
    return f"Put a name that has spaces in quotes{several}. "


def _show_flags_bare(command: Any) -> None:
    """From 0.29 on, Typer's help puts <bool> after a flag, as if it took a value."""
    for parameter in command.get_params(command.context_class(command, help_option_names=_HELP)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _show_flags_bare(inner)


def _complain(message: str, status: int) -> int:
    from chartscan._cli.output import tell

    with contextlib.suppress(OSError):
        tell(f"chartscan: {message}")
    return status


def _discard_stdout() -> None:
    """Python flushes stdout on its way out, and would report the same failure again."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """The nearest ASCII for characters that the terminal cannot show."""
    assert isinstance(error, UnicodeEncodeError)
    nearest = (
        _STAND_INS.get(char)
        or unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode()
        for char in error.object[error.start : error.end]
    )
    return "".join(text or "?" for text in nearest), error.end
