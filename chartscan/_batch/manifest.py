"""A manifest, as CSV or .xlsx: one camera or file a row."""

import difflib
import os
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from chartscan._batch.code_pages import decoded, likely_code_pages, possible_code_pages
from chartscan._batch.job import Job
from chartscan._batch.own_columns import login_columns
from chartscan._batch.sheet import NoHeaderError, Sheet, SheetError, read_sheet
from chartscan._batch.workbook import is_workbook, read_workbook
from chartscan._chart.library import builtin_names
from chartscan._core.density_levels import LEVELS
from chartscan._core.errors import InputError
from chartscan._core.files import read_bytes, unicode_encoding
from chartscan._core.options import Options
from chartscan._limits.sets import builtin_sets
from chartscan._report.typed import typed_number
from chartscan._sources.address import lacks_scheme
from chartscan._sources.open import is_camera

# A column of the user's own that has this word in its heading may be meant as ours.
_MEANT = {"tls_fingerprint": "fingerprint", "distance_m": "distance", "required_level": "required"}
# From this difflib ratio on, a word is a level with a typing error.
_MISSPELT_LEVEL = 0.75
_MATCHES_NOTHING = "00" * 32


def read_manifest(
    path: Path, options: Options, encoding: str | None, note: Callable[[str], None]
) -> list[Job]:
    """Paths count from the manifest's folder. An empty cell leaves the command line's choice."""
    data = read_bytes(path, "manifest")
    try:
        sheet = _sheet(data, path, encoding, note)
        if not sheet.rows:
            raise SheetError("there is no row below the header.")
    except SheetError as error:
        raise InputError(f"In the manifest {path}: {error}") from None
    repeated, jobs = _repeated(sheet, path, note), []
    for row, own in zip(sheet.rows, sheet.own, strict=True):
        job = _pinned(_job(row, path.parent, options), row["tls_fingerprint"], note)
        columns = tuple((heading, own[heading]) for heading in repeated)
        jobs.append(_placed(replace(job, columns=columns), row, note))
    return jobs


def _sheet(data: bytes, path: Path, encoding: str | None, note: Callable[[str], None]) -> Sheet:
    if not is_workbook(data):
        return read_sheet(_text(data, path, encoding, note))
    sheet, (title, *others) = read_workbook(data)
    if others:
        note(f"{path}: the sheet {title} is read, and not {', '.join(others)}.")
    return sheet


def _repeated(sheet: Sheet, path: Path, note: Callable[[str], None]) -> list[str]:
    """The headings of the columns that go into the results."""
    secret = login_columns(sheet.own, (row["source"] for row in sheet.rows))
    if secret:
        note(
            f"{path}: not used to log in, and left out of the results, as they may hold a login: "
            f"{', '.join(secret)}."
        )
    headings = [heading for heading in sheet.own[0] if heading not in secret]
    columns = [heading.casefold() for heading in headings]
    for column, word in _MEANT.items():
        near = [each for each in headings if word in each.casefold()]
        if near and column not in columns and not any(row[column] for row in sheet.rows):
            note(f"{path}: the column {near[0]} is only copied. To be used, call it {column}.")
    return headings


def has_header(path: Path) -> bool:
    """Tells a manifest that was saved as .txt from somebody's notes."""
    try:
        data = read_bytes(path, "manifest")
        read_sheet(data.decode(unicode_encoding(data), "replace"))
    except (InputError, NoHeaderError):
        return False
    except SheetError:
        pass
    return True


def _text(data: bytes, path: Path, encoding: str | None, note: Callable[[str], None]) -> str:
    marked = unicode_encoding(data)
    try:
        text = decoded(data, encoding if encoding and marked == "utf-8" else marked)
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Give one such as cp1251.") from None
    if text is not None:
        return text
    if encoding or marked != "utf-8":
        raise SheetError(f"the text is not valid {encoding or marked}. Save it as CSV UTF-8.")
    pages = _code_pages(data, path.parent)
    if len(pages) != 1:
        first = re.search(rb"[\x80-\xff]", data)
        line = data.count(b"\n", 0, first.start() if first else 0) + 1
        raise SheetError(
            f"line {line} is not UTF-8, and its code page is in doubt. Save it as CSV UTF-8, or "
            f"give --encoding {' or '.join(pages or ['cp1252', 'the like'])}."
        )
    note(f"{path} is not UTF-8, and is read as {pages[0]}. If names look wrong, give --encoding.")
    return data.decode(pages[0])


def _code_pages(data: bytes, folder: Path) -> list[str]:
    """Files that exist under one reading of their names settle it. Else the words have to."""
    found = {page: _files_found(data.decode(page), folder) for page in possible_code_pages(data)}
    best = [page for page, count in found.items() if count == max(found.values()) > 0]
    likely = likely_code_pages(data)
    return ([page for page in likely if page in best] or best[:1]) if best else likely


def _files_found(text: str, folder: Path) -> int:
    with suppress(SheetError):
        sources = [row["source"] for row in read_sheet(text).rows]
        return sum(_exists(_located(cell, folder)) for cell in sources if not cell.isascii())
    return 0


def _job(row: dict[str, str], folder: Path, options: Options) -> Job:
    chart, limits, source = row["chart"], row["limits"], row["source"]
    if chart.lower().endswith(".toml"):
        options = replace(options, chart="auto", variant=None, chart_file=_located(chart, folder))
    elif chart and (_chart_name(chart) != options.chart or options.chart_file):
        options = replace(options, chart=_chart_name(chart), variant=None, chart_file=None)
    if row["profile"]:
        options = replace(options, camera=_located(row["profile"], folder))
    if limits:
        is_builtin = limits.lower() in builtin_sets()
        options = replace(
            options, limits=limits.lower() if is_builtin else _located(limits, folder)
        )
    if source and not is_camera(source):
        source = _located(source, folder)
    return Job(" ".join(row["name"].split()), source, options)


def _pinned(job: Job, cell: str, note: Callable[[str], None]) -> Job:
    """A cell that is no fingerprint must neither stop the other rows nor go unheeded."""
    if not cell:
        return job
    try:
        return replace(job, options=replace(job.options, fingerprint=cell))
    except InputError as error:
        if not job.source.lower().startswith(("https://", "rtsps://")):
            return job
        note(f"The tls_fingerprint of {job.shown} can match no certificate. {error}")
        return replace(job, options=replace(job.options, fingerprint=_MATCHES_NOTHING))


def _placed(job: Job, row: dict[str, str], note: Callable[[str], None]) -> Job:
    """A cell that cannot be used stops no row, but its result says so."""
    options, remarks = job.options, []
    if cell := row["distance_m"]:
        try:
            options = replace(options, distance=typed_number(cell, "distance", "distance_m"))
        except InputError:
            remarks.append("The manifest's distance_m is not used: give metres, such as 6.5.")
    if cell := row["required_level"]:
        try:
            options = replace(options, required_level=cell)
        except InputError:
            # A misspelt level must not pass untested.
            if near := difflib.get_close_matches(cell.lower(), LEVELS, 1, _MISSPELT_LEVEL):
                options = replace(options, required_level=near[0])
            done = f"taken as {near[0]}" if near else f"not tested: give one of {', '.join(LEVELS)}"
            remarks.append(f"The manifest's required_level is {done}.")
    for remark in remarks:
        note(f"{job.name or job.shown}: {remark}")
    return replace(job, options=options, remarks=tuple(remarks))


def _chart_name(cell: str) -> str:
    """A spreadsheet takes a name of digits for a number, and drops its leading zero."""
    digits = re.sub(r"[.,]0+$", "", cell).lstrip("'0")
    same = [name for name in builtin_names() if name.isdigit() and name.lstrip("0") == digits]
    return same[0] if same else cell.lower()


def _located(cell: str, folder: Path) -> str:
    """The path as typed, unless only its Windows slashes or its accents' form hide the file."""
    plain = cell.strip('"').replace("\\", "/")
    spellings = [cell, plain, *(unicodedata.normalize(form, plain) for form in ("NFC", "NFD"))]
    paths = [str(folder / spelling) for spelling in spellings]
    # A URL that lacks its scheme stays as it is, so that its password is still seen and hidden.
    return next(filter(_exists, paths), cell if "@" in cell or lacks_scheme(cell) else paths[0])


def _exists(path: str) -> bool:
    return os.access(path, os.F_OK)
