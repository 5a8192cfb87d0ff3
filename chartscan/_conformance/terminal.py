"""The report as text."""

from collections.abc import Iterator
from itertools import zip_longest

from chartscan._conformance.model import BASIS, Clause, Conformance
from chartscan._report.terminal import Paint, warning_lines, wrap

_ROLES = {"incomplete": "undecided", "not_tested": "undecided", "not_applicable": "note"}
_INDENT = "    "


def format_conformance(report: Conformance, width: int, paint: Paint) -> str:
    def word(verdict: str) -> str:
        text = verdict.upper() if verdict == "fail" else verdict.replace("_", " ")
        return paint(text, _ROLES.get(verdict, verdict))

    clauses = [*report.clauses, *report.further]
    rows = [(each.title, each.found_text, each.limit_text) for c in clauses for each in c.checks]
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]

    def listed(clause: Clause) -> Iterator[str]:
        yield paint(clause.heading.ljust(sum(widths) + 2), "heading") + word(clause.verdict)
        tested = [check for check in clause.checks if check.found]
        for check, following in zip_longest(tested, tested[1:]):
            cells = map(str.ljust, (check.title, check.found_text, check.limit_text), widths)
            yield f"  {''.join(cells)}{word(check.verdict) * (len(clause.checks) > 1)}".rstrip()
            if following is None or following.note != check.note:
                yield from (paint(line, "note") for line in wrap(check.note, width, _INDENT))
        yield from (paint(line, "note") for line in wrap(clause.wanting, width, _INDENT))

    verdict = paint(report.verdict.upper(), _ROLES.get(report.verdict, report.verdict))
    name = " ".join(wrap(report.monitor or "", width))
    lines = [f"{verdict}  CNS 7653  {name}".rstrip(), *wrap(report.summary, width), ""]
    lines += [line for clause in report.clauses for line in listed(clause)]
    if report.further:
        lines += ["", "Further checks, by the limits `monitor`. They do not enter the verdict."]
        lines += [line for clause in report.further for line in listed(clause)]
    if report.placed:
        lines += ["", "Photographs, sorted by what they show:"]
        lines += [line for each in report.placed for line in wrap(str(each), width, "  ")]
    lines += ["", *warning_lines(report.warnings, width, paint)]
    return "\n".join(lines + [paint(line, "note") for line in wrap(BASIS, width)])
