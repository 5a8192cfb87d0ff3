"""The report as text: one screen of what matters, or everything."""

import textwrap
from collections.abc import Callable, Iterable
from typing import NamedTuple

from chartscan._core.options import ANY_CHART
from chartscan._core.results import Burst
from chartscan._limits.catalogue import describe
from chartscan._report.advice import advice
from chartscan._report.model import Report
from chartscan._report.text import one_line, printable
from chartscan._report.wording import (
    PACKET_HEADS,
    headline,
    leads,
    limit_text,
    note_text,
    packet_cells,
    parts_by_state,
    subjects,
    value_text,
    verdict_text,
)

# (text, verdict or other role) -> the text as the terminal should get it.
Paint = Callable[[str, str], str]

# Lines of a standard terminal, less the prompt's.
_SCREEN_LINES = 23
_INDENT = "    "


class _Layout(NamedTuple):
    """What the short report shows beside its failures, which are never cut."""

    every_undecided: bool = True
    reasons: bool = True
    unjudged_headlines: bool = True
    # Else a warning's first sentence alone, which says what is wrong but not what to do.
    whole_warnings: bool = True

    def shows(self, report: Report, key: str) -> bool:
        found = report[key]
        if found.verdict == "fail" or (found.verdict == "undecided" and self.every_undecided):
            return True
        has_room = self.unjudged_headlines or key.endswith(".mtf50")
        is_telling = found.verdict or (has_room and found.value is not None)
        return leads(report, key) and bool(is_telling)


# Each gives up one thing more. They are tried in turn until one fits the screen.
_LAYOUTS = [_Layout(*[False] * cuts) for cuts in range(len(_Layout._fields) + 1)]


def format_report(
    report: Report, show_all: bool = False, width: int = 80, paint: Paint = lambda text, role: text
) -> str:
    if show_all:
        lines = _page(report, list(report), list(report), width, paint)
        packets = ["", *_packets(report.bursts, paint)] if report.bursts else []
        assumed = [line for text in report.assumptions for line in wrap(text, width)]
        return "\n".join(
            [
                *lines,
                *packets,
                *_parts(report, width, paint),
                "",
                *warning_lines(report.warnings, width, paint),
                *assumed,
            ]
        )
    for layout in _LAYOUTS:
        lines = _screen(report, layout, width, paint)
        if len(lines) <= _SCREEN_LINES:
            break
    return "\n".join(lines)


def _screen(report: Report, layout: _Layout, width: int, paint: Paint) -> list[str]:
    keys = [key for key in report if layout.shows(report, key)]
    folded = _alike(report, keys)
    rows = [key for key in keys if not any(key in group for group in folded.values())]
    open_verdicts = ("undecided", "untested") if layout.reasons else ()
    explained = [
        key
        for key in rows
        # A density's note says in plain words what the camera is good for.
        if verdict_text(report, key) in open_verdicts or key.startswith("density.")
    ]
    lines = _page(report, rows, explained, width, paint)
    for reason, group in folded.items():
        text = f"Undecided: {subjects(group)}; {reason}."
        lines += [paint(line, "undecided") for line in wrap(text, width)]
    # The first assumption says why this set-up was chosen, and the next what `any` found.
    choice = report.assumptions[: report.conditions.setup_chosen + (report.chart == ANY_CHART)]
    notes = [line for text in (*choice, _rest(report, keys)) for line in wrap(text, width)]
    texts = [text if layout.whole_warnings else _first_sentence(text) for text in report.warnings]
    return [
        *lines,
        "",
        *warning_lines(texts, width, paint),
        *(paint(line, "note") for line in notes),
    ]


def _alike(report: Report, keys: list[str]) -> dict[str, list[str]]:
    """By reason, the figures that are not measurable for the same one as another."""
    groups: dict[str, list[str]] = {}
    for key in keys:
        if report[key].value is None and not describe(key).headline:
            groups.setdefault(report[key].note, []).append(key)
    return {reason: group for reason, group in groups.items() if len(group) > 1}


def _first_sentence(text: str) -> str:
    first, stop, _ = text.partition(". ")
    return first + stop.strip()


def warning_lines(texts: Iterable[str], width: int, paint: Paint) -> list[str]:
    lines = (line for text in texts for line in wrap(f"Warning: {text}", width))
    return [paint(line, "undecided") for line in lines]


def _heading(report: Report, paint: Paint) -> list[str]:
    role = "undecided" if report.verdict == "incomplete" else report.verdict
    mirrored = ", mirrored" if report.registration.mirrored else ""
    chart, given = f"{report.chart} ({report.variant}){mirrored}", report.conditions
    return [
        f"{paint(headline(report), role)}  {one_line(report.source)}",
        *([one_line(f"Camera {report.device}")] if report.device else []),
        one_line(f"Chart {chart}, set-up {report.setup}, limits {report.limits}"),
        f"Light by {given.tone_curve} ({given.tone_origin}), "
        f"pixel aspect {given.pixel_aspect:.4g}, threshold {100 * given.threshold:g}%",
    ]


def _page(
    report: Report,
    keys: list[str],
    with_notes: list[str],
    width: int,
    paint: Paint,
) -> list[str]:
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

    lines = [*_heading(report, paint), "", paint(columns(head) + "Verdict", "heading")]
    for key, cells in zip(keys, rows, strict=True):
        verdict = verdict_text(report, key)
        role = report[key].verdict or "note"
        word = paint(verdict.upper() if verdict == "fail" else verdict, role) if verdict else ""
        lines.append((columns(cells) + word).rstrip())
        if key in with_notes:
            lines += [paint(line, "note") for line in wrap(note_text(report, key), width, _INDENT)]
        if verdict == "fail":
            lines += wrap(advice(report, key), width, _INDENT)
    return lines


def _packets(bursts: tuple[Burst, ...], paint: Paint) -> list[str]:
    def line(label: str, *numbers: str) -> str:
        return f"{label:<8}" + "".join(f"{text:>11}" for text in numbers)

    lines = [paint(line(*PACKET_HEADS), "heading")]
    return lines + [line(*packet_cells(burst)) for burst in bursts]


def _parts(report: Report, width: int, paint: Paint) -> list[str]:
    lines = [
        line
        for state, parts in parts_by_state(report)
        for line in wrap(f"{state.capitalize()}: {parts}.", width)
    ]
    return ["", paint("Parts of the chart", "heading"), *lines] if lines else []


def _rest(report: Report, shown: list[str]) -> str:
    hidden = [key for key in report if key not in shown]
    passed = sum(report[key].verdict == "pass" for key in hidden)
    undecided = [key for key in hidden if report[key].verdict == "undecided"]
    untested = [key for key in report.untested or () if key not in shown]
    sentences = [
        f"Undecided: {subjects(undecided)}." if undecided else "",
        f"Untested: {subjects(untested)}." if untested else "",
        f"{passed} more pass." if passed > 1 else "1 more passes." if passed else "",
        f"--all gives all {len(report.measurements)} figures, and every note in full.",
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
