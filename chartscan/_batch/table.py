"""results.csv, for spreadsheets."""

import codecs
import csv
import io
import re
from collections.abc import Iterable

from chartscan._batch.row import Row
from chartscan._limits.catalogue import catalogue
from chartscan._report.text import printable

# Where a formula could start. Excel splits at semicolons in many countries, even inside quotes.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")
# Significant digits.
_DIGITS = 5

_Cell = str | float | None


def render_csv(rows: Iterable[Row]) -> bytes:
    """With a byte-order mark, without which Excel takes it for a code page."""
    keys = [key for key, figure in catalogue().items() if figure.headline]
    text = io.StringIO()
    writer = csv.writer(text)
    for number, row in enumerate(rows):
        cells = _cells(row, keys)
        if number == 0:
            writer.writerow(cells)
        writer.writerow(map(_inert, cells.values()))
    return codecs.BOM_UTF8 + text.getvalue().encode()


def _cells(row: Row, keys: list[str]) -> dict[str, _Cell]:
    is_error = row.verdict == "error"
    cells: dict[str, _Cell] = {
        "name": row.name,
        "source": row.source,
        "verdict": row.verdict,
        "score": row.score,
        "why": None if is_error else "; ".join(row.why),
        "error": row.why[0] if is_error else None,
        "change": row.change.kind if row.change else None,
        "what_changed": "; ".join(row.change.reasons) if row.change else None,
        "chart": row.chart,
        "setup": row.setup,
        "limits": row.limits,
    }
    for key in keys:
        found = row.headlines.get(key)
        cells[key] = found.value if found else None
        cells[f"{key}.status"] = found.status if found else None
        cells[f"{key}.uncertainty"] = found.uncertainty if found else None
    return cells | {"warnings": " ".join(row.warnings), "report": row.page}


def _inert(cell: _Cell) -> str:
    if isinstance(cell, str):
        return _FORMULA.sub(r"\1'", re.sub(r"[\t\n]", " ", printable(cell)))
    return "" if cell is None else f"{cell:.{_DIGITS}g}"
