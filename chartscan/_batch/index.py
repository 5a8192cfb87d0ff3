"""index.html: the fleet in one table."""

from pathlib import Path

from chartscan._batch.row import VERDICTS, Row, count_verdicts
from chartscan._batch.score import RESOLUTION, SCORE_RULE
from chartscan._report.pages import render_page

_FIGURES = {
    RESOLUTION: "Centre",
    "resolution.horizontal.corners": "Corners",
    "gray.steps": "Steps",
    "gray.contrast": "Contrast",
    "gray.snr": "SNR",
}
_CHANGES = ("worse", "not_comparable", "new", "same", "better")


def render_index(rows: list[Row], missing: list[str]) -> str:
    """`missing` names the cameras that only the earlier run has."""
    return render_page(
        Path(__file__).with_name("templates"),
        "index.html",
        rows=rows,
        missing=missing,
        counts=count_verdicts(rows),
        worse=sum(bool(row.change and row.change.kind == "worse") for row in rows),
        is_compared=any(row.change for row in rows),
        figures=_FIGURES,
        verdicts=VERDICTS,
        changes=_CHANGES,
        score_rule=SCORE_RULE,
    )
