"""The one reader behind every table."""

import csv
import difflib
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NoReturn

import pandas as pd

from pyanray.errors import InputError, suggest
from pyanray.io._cells import parse_numbers, parse_times, uses_decimal_commas
from pyanray.io._columns import UNITS, Layout
from pyanray.io._text import File, read_text

_DELIMITERS = ",;\t| "
_TITLE_LINES = 100  # that may stand above the header


def read_table(file: File, layout: Layout) -> pd.DataFrame:
    """The known columns in SI units, indexed by line number, with the file's name in `attrs`."""
    lines = read_text(file).split("\n")
    header_line, delimiter, headings = _find_header(file, lines, layout)
    numbered = list(_rows(file, lines, header_line, delimiter, headings))
    line_numbers = [number for number, _ in numbered]
    cells = [[row[i] for _, row in numbered] for i in range(len(headings))]
    places = _match_columns(file, header_line, headings, cells, layout)
    numeric = (
        cell for name, i in places.items() if layout.kinds[name] != "text" for cell in cells[i]
    )
    decimal_comma = uses_decimal_commas(numeric, delimiter)

    def refuse(place: int, row: int, cause: str) -> NoReturn:
        cell = f"{headings[place]} = {cells[place][row]!r}"
        raise InputError(f"{cell} {cause}", file, line_numbers[row])

    columns: dict[str, Any] = {}
    for name, place in places.items():
        kind, unit = layout.kinds[name], layout.identify(headings[place])[1]
        if kind == "text":
            columns[name] = [cell or None for cell in cells[place]]
            continue
        if unit and unit not in UNITS[kind]:
            cause = f"unknown unit {unit!r} for {name}; choose from {', '.join(UNITS[kind])}"
            raise InputError(cause, file, header_line)
        parse = parse_times if kind == "time" else parse_numbers
        columns[name] = parse(cells[place], decimal_comma, partial(refuse, place))
        if unit and not isinstance(columns[name], pd.DatetimeIndex):
            columns[name] *= UNITS[kind][unit]
    table = pd.DataFrame(columns).set_axis(pd.Index(line_numbers, name="line"))
    table.attrs.update(file=str(file), header=header_line)
    return table


def _reader(lines: list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True)


def _find_header(file: File, lines: list[str], layout: Layout) -> tuple[int, str, list[str]]:
    """The line and the delimiter that give the most known columns, the required ones first."""
    best: tuple[tuple[int, ...], int, str, list[str]] = ((0,), 0, ",", [])
    for number, line in enumerate(lines[:_TITLE_LINES], start=1):
        is_comment = line.lstrip().startswith("#")
        for delimiter in _DELIMITERS:
            text = line.lstrip("# ")[:10_000]
            if delimiter == " ":
                text = re.sub(r"\s+(?=[(\[])", "", text)
            headings = [cell.strip() for cell in next(_reader([text], delimiter), [])]
            names = {layout.identify(heading)[0] for heading in headings}
            known = len(names & layout.kinds.keys())
            score = (len(names & set(layout.required)), not is_comment, known, known - len(names))
            if known and score > best[0]:
                best = (score, number, delimiter, headings)
    if not best[1]:
        wanted = ", ".join(layout.required)
        if not any(line.strip() for line in lines):
            raise InputError(f"is empty; it needs a header with {wanted}, and rows", file)
        raise InputError(f"has no header with the columns {wanted}", file, 1)
    return best[1:]


def _rows(
    file: File, lines: list[str], header_line: int, delimiter: str, headings: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number, as wide as the header."""
    reader = _reader(lines[header_line:], delimiter)
    width, number = len(headings), header_line + 1
    try:
        for raw in reader:
            row = [cell.strip() for cell in raw]
            if any("\n" in cell for cell in raw) and reader.line_num + header_line >= len(lines):
                raise InputError("a quotation mark is opened and never closed", file, number)
            # An id may begin with #, so a full row is never taken for a comment.
            is_comment = any(row) and row[0].startswith("#")
            is_comment = is_comment and (len(row) != width or row[0][1:2] in ("", " ", "#"))
            if any(row) and row != headings and not is_comment:
                if any(row[width:]) or (delimiter == " " and len(row) < width):
                    cause = f"this row has {len(row)} cells, but the header has {width}"
                    raise InputError(cause, file, number)
                yield number, row + [""] * (width - len(row))
            number = header_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"is not a readable table: {error}", file, number) from None


def _match_columns(
    file: File, line: int, headings: list[str], cells: list[list[str]], layout: Layout
) -> dict[str, int]:
    names = [layout.identify(heading)[0] for heading in headings]
    absent = [name for name in layout.kinds if name not in names]
    for name in layout.required:
        if name in absent:
            has = ", ".join(filter(None, headings))
            raise InputError(f"the column {name!r} is missing; the header has {has}", file, line)
    absent = [name for name in absent if name not in layout.extras]
    for place, name in enumerate(names):
        if name in layout.kinds:
            if name in names[:place]:
                raise InputError(f"the column {name!r} appears twice", file, line)
            continue
        is_misspelt = difflib.get_close_matches(name, absent, cutoff=0.75) or any(
            name.startswith(known + "_") for known in absent
        )
        has_numbers = any(re.fullmatch(r"[-+.,\deE]*\d", cell) for cell in cells[place])
        if is_misspelt or (name and layout.is_closed and has_numbers):
            cause = f"unknown column {headings[place]!r}; {suggest(name, absent or layout.kinds)}"
            raise InputError(cause, file, line)
    return {name: place for place, name in enumerate(names) if name in layout.kinds}
