"""The report as text: one screen of what matters, or everything."""

import textwrap
from collections.abc import Callable

from chartscan._core.results import Burst
from chartscan._limits.catalogue import describe
from chartscan._report.model import Report
from chartscan._report.text import one_line, printable
from chartscan._report.wording import PACKET_HEADS, limit_text, packet_cells, subjects, value_text

# (text, verdict or other role) -> the text as the terminal should get it.
Paint = Callable[[str, str], str]

# Lines of a standard terminal, less the prompt's.
_SCREEN_LINES = 23


def format_report(
    report: Report, show_all: bool = False, width: int = 80, paint: Paint = lambda text, role: text
) -> str:
    keys = [key for key in report if show_all or _is_prominent(report, key)]
    lines = [*_heading(report, paint), "", *_table(report, keys, show_all, width, paint)]
    if show_all and report.bursts:
        lines += ["", *_packets(report.bursts, paint)]
    lines.append("")
    for warning in report.warnings:
        lines += [paint(line, "undecided") for line in wrap(f"Warning: {warning}", width)]
    if show_all:
        lines += [line for text in report.assumptions for line in wrap(text, width)]
    else:
        rest = wrap(_rest(report, keys), width)
        room = _SCREEN_LINES - len(lines) - len(rest)
        lines += [paint(line, "note") for line in _assumed(report, width, room) + rest]
    return "\n".join(lines).rstrip()


def _is_prominent(report: Report, key: str) -> bool:
    found = report[key]
    is_telling = found.value is not None or found.verdict is not None
    return found.verdict == "fail" or (describe(key).headline and is_telling)


def _heading(report: Report, paint: Paint) -> list[str]:
    role = "undecided" if report.verdict == "incomplete" else report.verdict
    chart = f"{report.chart} ({report.variant})" if report.variant else report.chart
    mirrored = ", mirrored" if report.registration.mirrored else ""
    return [
        f"{paint(report.verdict.upper(), role)}  {one_line(report.source)}",
        one_line(f"Chart {chart}{mirrored}, set-up {report.setup}, limits {report.limits}"),
    ]


def _table(report: Report, keys: list[str], show_all: bool, width: int, paint: Paint) -> list[str]:
    head = ("Figure", "Value", "Limit")
    rows = [
        (
            describe(key).title,
            value_text(key, report[key]),
            limit_text(key, report.criteria.get(key)),
        )
        for key in keys
    ]
    widths = [max(map(len, column)) + 2 for column in zip(head, *rows, strict=True)]

    def columns(cells: tuple[str, ...]) -> str:
        return "".join(map(str.ljust, cells, widths))

    lines = [paint(columns(head) + "Verdict", "heading")]
    for key, cells in zip(keys, rows, strict=True):
        verdict = report[key].verdict or ""
        word = paint(verdict.upper() if verdict == "fail" else verdict, verdict) if verdict else ""
        lines.append((columns(cells) + word).rstrip())
        for remark in _remarks(report, key, show_all):
            lines += [paint(line, "note") for line in wrap(remark, width, "    ")]
    return lines


def _remarks(report: Report, key: str, show_all: bool) -> list[str]:
    found = report[key]
    note = found.note if show_all or found.verdict == "undecided" else ""
    advice = describe(key).advice_for(report.setup) if found.verdict == "fail" else ""
    return [text for text in (note, advice) if text]


def _packets(bursts: tuple[Burst, ...], paint: Paint) -> list[str]:
    def line(label: str, *numbers: str) -> str:
        return f"{label:<8}" + "".join(f"{text:>11}" for text in numbers)

    lines = [paint(line(*PACKET_HEADS), "heading")]
    return lines + [line(*packet_cells(burst)) for burst in bursts]


def _assumed(report: Report, width: int, room: int) -> list[str]:
    """As many assumptions as the screen has room for, and always the first."""
    count = len(report.assumptions)
    while count > 1 and len(wrap(" ".join(report.assumptions[:count]), width, "")) > room:
        count -= 1
    return wrap(" ".join(report.assumptions[:count]), width, "")


def _rest(report: Report, shown: list[str]) -> str:
    hidden = [key for key in report if key not in shown]
    passed = sum(report[key].verdict == "pass" for key in hidden)
    undecided = [key for key in hidden if report[key].verdict == "undecided"]
    sentences = [
        f"Undecided: {subjects(undecided)}." if undecided else "",
        f"{passed} more pass." if passed > 1 else "1 more passes." if passed else "",
        f"--all lists all {len(report.measurements)} figures and what was assumed.",
    ]
    return " ".join(filter(None, sentences))


def wrap(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        width - 1,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
