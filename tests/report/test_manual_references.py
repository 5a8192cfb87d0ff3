"""Every link, command, flag, figure and path that the manual names exists."""

import itertools
import re
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import pytest
import typer

from chartscan._chart.library import builtin_names
from chartscan._cli.app import _COMMANDS, _load
from chartscan._limits.catalogue import catalogue

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "fixtures/README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAG = r"(?<![\w-])--?[a-z][\w-]*"
FENCE = r"(?ms)^```(\w*)\n(.*?)^```"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(FENCE, "", page.read_text("utf-8"))


def spans(page):
    """What stands between backticks, outside the blocks."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def shell_lines(page):
    blocks = re.findall(FENCE, page.read_text("utf-8"))
    script = "".join(text for language, text in blocks if language in ("sh", "console", ""))
    return re.split(r"\n|&&", re.sub(r"\\\n| #.*", "", script))


def links(page):
    """Each local link's file, and its anchor or ""."""
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in targets]


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@cache
def flags_by_command():
    commands = {}
    for name in ("auto", "any", *builtin_names(), *_COMMANDS):
        commands[name] = typer.main.get_command(_load(name))
        steps = getattr(commands[name], "commands", {})
        commands |= {f"{name} {step}": command for step, command in steps.items()}
    return {
        name: {"--help", *(flag for each in command.params for flag in each.opts if flag[0] == "-")}
        for name, command in commands.items()
    }


def all_flags():
    return {"--version"}.union(*flags_by_command().values())


def unknown_in(line):
    """The words of a command line, after `chartscan`, that the program would refuse."""
    known, words, flags = flags_by_command(), line.split(), set(re.findall(FLAG, line))
    # A word in capitals stands for any command.
    if words[0].isupper() or words[0][0] == "-":
        return flags - all_flags()
    if words[0] == "calibrate" and words[1:] and words[1].islower():
        words[0] += f" {words[1]}"
    return flags - known[words[0]] if words[0] in known else {words[0]}


def test_a_wrong_command_line_is_told_from_a_right_one():
    assert unknown_in("calibrate tone tone --camera my-camera.json") == set()
    assert unknown_in("calibrate tint --camera camera.json") == {"calibrate tint"}
    assert unknown_in("render eia -o eia.pdf --papers A3 --json") == {"--papers", "--json"}


@each_page
def test_links_and_anchors_resolve(page):
    assert [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ] == []


def test_the_index_lists_every_page_and_every_picture_is_shown():
    listed = {file for file, _ in links(ROOT / "docs/README.md")}
    assert {page.name for page in (ROOT / "docs").glob("*.md") if page not in listed} == {
        "README.md"
    }
    shown = {file for page in PAGES for file, _ in links(page)}
    assert [file.name for file in (ROOT / "docs").glob("*.[pj]*g") if file not in shown] == []


@each_page
def test_commands_take_the_flags_that_they_are_shown_with(page):
    calls = (
        re.match(r"[$\s]*(?:\S*/)?chartscan (\S.*)", line)
        for line in (*shell_lines(page), *spans(page))
    )
    assert {call[0]: wrong for call in calls if call and (wrong := unknown_in(call[1]))} == {}


@each_page
def test_flags_in_the_text_exist(page):
    named = {flag for span in spans(page) if span[0] == "-" for flag in re.findall(FLAG, span)}
    benchmarks = "".join(file.read_text("utf-8") for file in (ROOT / "benchmarks").rglob("*.py"))
    of_benchmarks = set(re.findall(r'add_argument\(\s*"(--[\w-]+)', benchmarks))
    assert named - all_flags() - (of_benchmarks if "benchmarks" in prose(page) else set()) == set()


def test_every_flag_is_in_the_manual():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    # These are other spellings of `--jobs`, `-o` and `-f`.
    assert all_flags() - set(re.findall(FLAG, text)) <= {"-j", "--output", "--fault"}


@each_page
def test_figures_in_the_text_exist(page):
    """A group of figures may be named by the start of their keys, or with braces and `*`."""
    keys = catalogue()
    groups = "|".join({key.split(".")[0] for key in keys})
    written = (span for span in spans(page) if re.fullmatch(rf"({groups})\.[\w.,{{}}*]*", span))
    starts = {
        ".".join(words).rstrip(".*") + "."
        for span in written
        for words in itertools.product(*(part.strip("{}").split(",") for part in span.split(".")))
    }
    assert [
        start for start in starts if not any(fnmatch(f"{key}.", f"{start}*") for key in keys)
    ] == []


@each_page
def test_the_repositorys_files_that_are_named_exist(page):
    text = page.read_text("utf-8")
    paths = re.findall(
        r"(?<![\w/])(?:tests|benchmarks|fixtures|chartscan|docs)/[\w/.*-]*[\w*]", text
    )
    paths += [f"benchmarks/{name}*" for name in re.findall(r"-m benchmarks\.(\w+)", text)]
    assert [path for path in paths if not any(ROOT.glob(path))] == []
