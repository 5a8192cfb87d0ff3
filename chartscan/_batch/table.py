"""results.csv, for spreadsheets."""

import codecs
import csv
import io
import re

from chartscan._batch.row import Row, own_headings
from chartscan._limits.catalogue import catalogue
from chartscan._report.text import printable

# A formula could start here. Excel splits at semicolons in many countries, even inside quotes.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")
# Figures are written with this many significant digits.
_DIGITS = 5
# The figures of the first release. Later columns go at the end, so that none changes its place.
_FIRST_FIGURES = (
    "resolution.horizontal.center",
    "resolution.horizontal.corners",
    "resolution.vertical.center",
    "gray.steps",
    "gray.contrast",
    "gray.snr",
    "geometry.nonlinearity.horizontal",
    "geometry.nonlinearity.vertical",
    "geometry.pincushion.sides",
    "window.low_frequency",
    "window.mid_frequency",
    "luminance.center",
)

_Cell = str | float | None


def render_csv(rows: list[Row]) -> bytes:
    """The text starts with a byte-order mark, without which Excel assumes a code page."""
    headlines = [key for key, figure in catalogue().items() if figure.headline]
    keys = list(dict.fromkeys([*_FIRST_FIGURES, *headlines]))
    text = io.StringIO()
    writer, headings = csv.writer(text), own_headings(rows)
    for number, row in enumerate(rows):
        cells = _cells(row, keys)
        if number == 0:
            # Ours keep their names, for the scripts that read them.
            theirs = [f"{each} (manifest)" if each in cells else each for each in headings]
            writer.writerow(map(_escaped_cell, [*cells, *theirs]))
        own = dict(row.columns)
        writer.writerow(map(_escaped_cell, [*cells.values(), *map(own.get, headings)]))
    return codecs.BOM_UTF8 + text.getvalue().encode()


def _cells(row: Row, keys: list[str]) -> dict[str, _Cell]:
    is_error = row.verdict == "error"
    # The column `provisional` lies far to the right of the verdict, where nobody would see it.
    why = f"{'Provisional. ' * bool(row.provisional)}{'; '.join(row.why)}".strip()
    cells: dict[str, _Cell] = {
        "name": row.name,
        "source": row.source,
        "verdict": row.verdict,
        "score": row.score,
        "why": None if is_error else why,
        "error": row.why[0] if is_error else None,
        "change": row.change.kind if row.change else None,
        "what_changed": "; ".join(row.change.reasons) if row.change else None,
        "chart": row.chart,
        "setup": row.setup,
        "limits": row.limits,
    }
    added: dict[str, _Cell] = {
        "cure": " ".join(row.cures),
        "frame.width": row.frame.width if row.frame else None,
        "frame.height": row.frame.height if row.frame else None,
        "frame.time": row.frame.time if row.frame else None,
        "device": row.device,
    }
    for key in keys:
        found, part = row.headlines.get(key), cells if key in _FIRST_FIGURES else added
        part[key] = found.value if found else None
        part[f"{key}.status"] = found.status if found else None
        part[f"{key}.uncertainty"] = found.uncertainty if found else None
    added["provisional"] = row.provisional
    return cells | {"warnings": " ".join(row.warnings), "report": row.page} | added


def _escaped_cell(cell: _Cell) -> str:
    if isinstance(cell, str):
        return _FORMULA.sub(r"\1'", re.sub(r"[\t\n]", " ", printable(cell)))
    return "" if cell is None else f"{cell:.{_DIGITS}g}"
