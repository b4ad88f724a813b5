"""The sheet of an xlsx workbook that holds a table, as CSV with a line for each of its rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from pyanray._vocabulary import Layout, fitting_layout
from pyanray.errors import InputError, some_of
from pyanray.io._header import TITLE_LINES, find_header
from pyanray.io._table_text import quoted
from pyanray.io._text import LARGEST_WORKBOOK, File
from pyanray.io._unstated_units import doubtful_unit

MOST_CELLS = 50_000_000
MOST_ROWS = 1 << 20  # as in Excel

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"mergeCell ref=\"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})\"")


def sheet_text(file: File, content: bytes, layout: Layout) -> str:
    """Raises InputError unless exactly one sheet can be meant."""
    try:
        _check_archive(file, content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and drawings, which are not read
            sheet = _choose(file, _open(content, values=True).worksheets, layout)
            with sheet._get_source() as source:
                xml = source.read()
            formulas = _open(content, values=False)[sheet.title] if _FORMULA.search(xml) else None
            return "".join(_lines(file, sheet, formulas, _MERGED.findall(xml)))
    except (InputError, ImportError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        cause = f"is not a readable xlsx workbook ({str(error)[:80]}); save it again as xlsx or CSV"
        raise InputError(cause, file) from None


def sheet_titles(file: File) -> list[str]:
    """Of the visible sheets, in a workbook that is known to be readable."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sheets = _open(Path(file).read_bytes(), values=True).worksheets
    return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]


def _check_archive(file: File, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\w*\.xml", part.filename) for part in parts):
        raise InputError("is an archive, but no xlsx workbook; save the table as xlsx or CSV", file)
    if (size := sum(part.file_size for part in parts)) > LARGEST_WORKBOOK:
        cause = f"unpacks to {size / 1e9:.1f} GB, and the limit is {LARGEST_WORKBOOK / 1e9:g} GB"
        raise InputError(f"{cause}; save the table as CSV", file)


def _open(content: bytes, values: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    book._date_formats = set()  # dates stay numbers, for openpyxl rounds them to milliseconds
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return book


def _choose(file: File, sheets: list[Any], layout: Layout) -> Any:
    """That which has the table's columns or, among several, the table's name."""
    sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(sheets) == 1:
        return sheets[0]
    named = [each for each in sheets if any(word in each.title.lower() for word in layout.sheets)]
    fitting = [sheet for sheet in sheets if _has_table(file, sheet, layout)]
    exact = [
        each for each in fitting if each.title.lower().strip().removesuffix("s") in layout.sheets
    ]
    found = exact or [sheet for sheet in fitting if sheet in named] or fitting or named
    if len(found) == 1:
        return found[0]
    titles = some_of(repr(sheet.title) for sheet in found or sheets)
    if not fitting:
        cause = f"none of the sheets {titles} has the columns {', '.join(layout.required)}"
        raise InputError(cause, file)
    remedy = "keep one of them, hide the others, or save the right one by itself"
    raise InputError(f"the sheets {titles} could each be this table; {remedy}", file)


def _has_table(file: File, sheet: Any, layout: Layout) -> bool:
    lines = [line[:-1] for line in islice(_lines(file, sheet, None, []), TITLE_LINES)]
    try:
        headings = find_header(file, lines, layout).headings
    except InputError:
        return False
    layout = fitting_layout(headings, layout)
    return set(layout.required) <= {layout.identify(heading)[0] for heading in headings}


def _lines(file: File, sheet: Any, formulas: Any, merged: list[Any]) -> Iterator[str]:
    """A cell that is merged down over several rows counts in each, as does a unit merged across."""
    from openpyxl.utils import column_index_from_string

    spans: dict[int, dict[int, int]] = {}
    across: dict[int, list[tuple[int, int]]] = {}
    for start, first, end, last in merged:
        left, right = (column_index_from_string(letters.decode()) for letters in (start, end))
        spans.setdefault(int(first), {})[left - 1] = int(last)
        across.setdefault(int(first), []).append((left - 1, right))
    carried: dict[int, tuple[int, str]] = {}
    n_cells, as_written = 0, repeat(()) if formulas is None else formulas.iter_rows()
    for number, (row, written) in enumerate(zip(sheet.iter_rows(), as_written, strict=False), 1):
        for cell, formula in zip(row, written, strict=False):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                cause = f"the formula in {formula.coordinate} has no saved value"
                raise InputError(f"{cause}; open the workbook and save it again", file, number)
        cells = [_text(cell, sheet.parent.epoch) for cell in row]
        for left, right in across.get(number, ()):
            if left < len(cells) and doubtful_unit(cells[left].strip("()[] ")):
                cells[left:right] = [cells[left]] * (right - left)
        starting = spans.get(number, {}).items()
        carried = {place: span for place, span in carried.items() if span[0] >= number}
        carried |= {place: (last, cells[place]) for place, last in starting if place < len(cells)}
        for place, (_, text) in carried.items():
            cells += [""] * (place + 1 - len(cells))
            cells[place] = text
        n_cells += len(cells)
        if number > MOST_ROWS or n_cells > MOST_CELLS:
            limit = f"{MOST_ROWS:,} rows and {MOST_CELLS:,} cells"
            raise InputError(f"is beyond the limit of {limit}; save the table as CSV", file)
        yield ",".join(cells) + "\n"


def _text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return quoted(re.sub(r"[\r\n\0]+", " ", str(value)))
    form = cell.number_format
    if form != "General":
        if cell.is_date and 0 <= value < 1e6:
            return _date(value, epoch, has_clock=bool(re.search("[hs]", form.lower())))
        if "%" in re.sub(r'"[^"]*"|\\.', "", form):
            return f"{100 * value:.15g}%"
        shown = re.sub(r'[\\"]', "", form).partition(";")[0].rstrip("_) ")
        if unit := doubtful_unit(re.sub(r"^[#0,. ]*", "", shown)):  # 3 that is shown as 3 ft
            return f"{value!r} {unit}"
        if re.fullmatch("0+", form) and value % 1 == 0:  # 7 that is shown as 007
            return f"{int(value):0{len(form)}}"
    return str(int(value)) if value % 1 == 0 and abs(value) < 1e16 else repr(value)


def _date(days: float, epoch: datetime, has_clock: bool) -> str:
    # A count of days is good to a microsecond, so one that near a rounder time is that time.
    micro = round(days % 1 * 86_400e6)
    micro = round(micro, -1) if abs(micro - round(micro, -1)) <= 1 else micro
    moment = epoch + timedelta(days=days // 1, microseconds=micro)
    if days < 1:
        return moment.time().isoformat()
    return moment.isoformat() if has_clock or micro else moment.date().isoformat()
