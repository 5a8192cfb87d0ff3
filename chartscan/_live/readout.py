"""A reading and its peaks, as rows, a panel, a line or JSON."""

from dataclasses import asdict, dataclass
from typing import Any

from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from chartscan._core.results import Measurement
from chartscan._limits.catalogue import describe
from chartscan._live.follow import Reading
from chartscan._live.peaks import Peaks
from chartscan._report.model import SCHEMA
from chartscan._report.text import printable
from chartscan._report.wording import value_text

_IN_A_LINE = {
    "resolution.horizontal.center": "centre",
    "resolution.horizontal.mtf50": "MTF50",
    "gray.contrast": "contrast",
}
_COLORS = {"pass": "green", "fail": "red", "undecided": "yellow", None: ""}
_BAR_COLUMNS = 16


@dataclass(frozen=True)
class Row:
    """One figure, as the terminal and the page show it."""

    title: str
    now: str
    peak: str
    verdict: str | None
    # Of the peak, for a bar that fills as the focus improves. Only a resolution has one.
    share: float | None


def rows(reading: Reading, peaks: Peaks) -> list[Row]:
    return [_row(key, reading.figures.get(key), peak) for key, peak in peaks.items()]


def _row(key: str, now: Measurement | None, peak: Measurement) -> Row:
    figure, value = describe(key), now.value if now else None
    share = (value or 0) / peak.value if figure.unit == "TVL" and peak.value else None
    verdict = now.verdict if now else None
    return Row(figure.title, _short(key, now), _short(key, peak), verdict, share)


def panel(reading: Reading, peaks: Peaks) -> Table:
    state = printable(reading.chart or "no chart in view")
    table = Table(
        "",
        "Now",
        "Peak",
        "",
        title=Text(f"Frame {reading.number}: {state}"),
        caption="Enter resets the peaks. Ctrl-C ends.",
        box=None,
        title_justify="left",
        caption_justify="left",
    )
    for column in table.columns[1:3]:
        column.min_width, column.justify = 10, "right"
    for row in rows(reading, peaks):
        bar = "" if row.share is None else ProgressBar(1, row.share, _BAR_COLUMNS)
        table.add_row(row.title, Text(row.now, _COLORS[row.verdict]), row.peak, bar)
    return table


def line(reading: Reading, peaks: Peaks) -> str:
    parts = [
        f"{label} {_short(key, reading.figures.get(key))} (peak {_short(key, peaks[key])})"
        for key, label in _IN_A_LINE.items()
        if key in peaks
    ]
    state = f"{reading.chart}  {'  '.join(parts)}" if reading.chart else "no chart"
    return f"{reading.number:5}  {state}"


def peak_lines(peaks: Peaks) -> list[str]:
    return [f"  {describe(key).title}: {value_text(key, peak)}" for key, peak in peaks.items()]


def as_dict(reading: Reading, peaks: Peaks) -> dict[str, Any]:
    return {
        "schema": SCHEMA,
        "frame": reading.number,
        "chart": reading.chart,
        "measurements": {key: asdict(found) for key, found in reading.figures.items()},
        "peaks": {key: asdict(found) for key, found in peaks.items()},
    }


def _short(key: str, found: Measurement | None) -> str:
    return value_text(key, found, with_interval=False) if found and found.value is not None else "-"
