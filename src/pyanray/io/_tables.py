"""The one reader behind every table. It holds one block of the text at a time."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pyanray._types import Progress, quiet
from pyanray._vocabulary import Layout, are_dates, is_day_first, may_be_clocks, on_days, parse_dates
from pyanray.errors import InputError
from pyanray.io._cells import Marks, find_marks, parse_numbers
from pyanray.io._formats._records import announce
from pyanray.io._header import TITLE_LINES, find_header, match_columns, refuse_unknown_numbers
from pyanray.io._plain_block import Block, plain_block
from pyanray.io._rows import Header, OpenQuoteError
from pyanray.io._stores import Values, Words
from pyanray.io._text import File, Lines, TextFile, WorkbookError
from pyanray.io._unstated_units import mixed_units
from pyanray.io._workbook import sheet_text
from pyanray.survey import Table, tidy

_BLOCK = 1 << 21  # characters
_SHORT = 1 << 13  # characters, which the rules read sooner than pandas gets started
_COMPACT_DATE = 1e13  # 20161104064825 passes for a number
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


class _MarkError(InputError):
    """A cell is refused, unless the file turns out to have decimal commas or marked thousands."""


def read_table(file: File, layout: Layout, progress: Progress = quiet) -> pd.DataFrame:
    """The known columns in SI units, indexed by line number, with the file's name in `attrs`."""
    text, header = open_table(file, layout)
    try:
        return _Reader(text, header, layout, Marks()).read(progress)
    except _MarkError as error:
        marks = _Reader(text, header, layout, Marks()).find_marks()
        if marks == Marks():
            raise InputError(*error.args) from None
    return _Reader(text, header, layout, marks).read(progress)


def open_table(file: File, layout: Layout) -> tuple[TextFile, Header]:
    """The text of a file, or of the right sheet of a workbook, and the header in it."""
    try:
        text = TextFile(file, any_code_page=True)
    except WorkbookError as workbook:
        text = TextFile(file, content=sheet_text(file, workbook.content, layout).encode())
    return text, find_header(file, Lines(text, _SHORT).take(TITLE_LINES), layout)


class _Reader:
    def __init__(self, text: TextFile, header: Header, layout: Layout, marks: Marks) -> None:
        self.text, self.header, self.marks = text, header, marks
        if text.n_lines * len(header.headings) > 10**7 + 50 * text.n_characters:
            raise header.error(
                "the rows are far shorter than this header; delete its empty columns"
            )
        self.match = match_columns(header, layout)
        self.layout = self.match.layout
        self.columns = {column.place: column for column in self.match.columns.values()}
        self.stores = {each.place: self._store(name) for name, each in self.match.columns.items()}
        self.day_first: list[bool | None] = []

    def read(self, progress: Progress) -> pd.DataFrame:
        room, n_rows = self.text.n_lines, 0
        lines = np.empty(room, np.int32)
        body = self._body()
        while body.advance():
            numbers, columns = self._plainly(body) or self._by_rule(*self._cells(body))
            lines[n_rows : n_rows + len(numbers)] = numbers
            for place, values in columns.items():
                self.stores[place].put(n_rows, values)
            n_rows += len(numbers)
            progress("reading lines", body.first, room)

        has_no_gaps = n_rows and lines[n_rows - 1] - lines[0] == n_rows - 1
        numbered = range(lines[0], lines[0] + n_rows) if has_no_gaps else lines[:n_rows]
        places = {name: column.place for name, column in self.match.columns.items()}
        frame = pd.DataFrame(
            {name: self.stores.pop(place).finish(n_rows) for name, place in places.items()},
            index=pd.Index(numbered, name="line", copy=False),
            copy=False,
        )
        frame.attrs.update(file=str(self.text.file), header=self.header.line)
        table = Table(frame, "", ())
        self._check(table)
        dated = [name for name in frame if frame[name].dtype.kind == "M"]
        frame = tidy(table, self.match)
        announce(self.text.file, mixed_units(self.match, dated))
        return frame

    def find_marks(self) -> Marks:
        numeric = [place for place, store in self.stores.items() if store.form != "text"]
        blocks = ([cell for i in numeric for cell in cells[i]] for cells in self._all_cells())
        return find_marks(blocks, self.header.delimiter)

    def _is_day_first(self) -> bool | None:
        if not self.day_first:
            timed = [i for i, store in self.stores.items() if store.form != "text"]
            columns = (self._dated(cells, place) for cells in self._all_cells() for place in timed)
            self.day_first.append(is_day_first(chain.from_iterable(columns)))
        return self.day_first[0]

    def _store(self, name: str) -> Words | Values:
        kind, room = self.layout.kinds[name], self.text.n_lines
        if kind == "text":
            return Words(room, self.layout.is_categorical)
        return Values(room, kind == "time")

    def _body(self) -> Lines:
        body = Lines(self.text, _BLOCK)
        body.take(self.header.line + bool(self.header.units))
        return body

    def _all_cells(self) -> Iterator[list[list[str]]]:
        body = self._body()
        while body.advance():
            yield self._cells(body)[1]

    def _cells(self, body: Lines) -> tuple[list[int], list[list[str]]]:
        """The line number of each row in the block, and the text of each column."""
        while True:
            try:
                rows = list(self.header.rows(body.block, body.first))
                break
            except OpenQuoteError as error:
                if not body.extend():
                    raise InputError(*error.args) from None
        cells = [[row[i] for _, row in rows] for i in range(len(self.header.headings))]
        return [number for number, _ in rows], cells

    def _dated(self, cells: list[list[str]], place: int) -> list[str]:
        date = self.match.date
        return cells[place] if date is None else on_days(cells[date], cells[place])

    def _plainly(self, body: Lines) -> Block | None:
        if len(body.block) < _SHORT or self.layout.is_closed:
            return None
        undecided = [i for i, store in self.stores.items() if store.is_undecided]
        if undecided and self.match.date is not None:
            return None
        forms = {place: store.form for place, store in self.stores.items()}
        block = plain_block(self.header, body.block, body.first, forms, self.marks.decimal_comma)
        if block and any((block[1][place] > _COMPACT_DATE).any() for place in undecided):
            return None
        return block

    def _by_rule(self, lines: list[int], cells: list[list[str]]) -> Block:
        def refuse(place: int, row: int, cause: str) -> NoReturn:
            cell = cells[place][row]
            may_be_marked = self.marks == Marks() and ("," in cell or cell.count(".") > 1)
            cause = f"{self.header.headings[place]} = {cell[:60]!r} {cause}"
            raise (_MarkError if may_be_marked else InputError)(cause, self.text.file, lines[row])

        if self.layout.is_closed:
            refuse_unknown_numbers(self.header, self.match, cells)
        columns: dict[int, Any] = {}
        for place, store in self.stores.items():
            if isinstance(store, Values) and store.is_undecided:
                if self.match.date is not None and may_be_clocks(cells[place]):
                    cause = "could be seconds or a time of day; add colons, or delete the dates"
                    refuse(place, next(i for i, cell in enumerate(cells[place]) if cell), cause)
                store.decide(are_dates(cells[place]))
            given, refuse_row = cells[place], partial(refuse, place)
            if store.form == "text":
                columns[place] = np.array(given, dtype=object)
            elif store.form == "date":
                cells[place] = self._dated(cells, place)
                columns[place] = parse_dates(cells[place], refuse_row, self._is_day_first)
            else:
                if (unit := self.columns[place].unit).strip("-"):
                    given = [cell.removesuffix(unit).rstrip() for cell in given]
                decimal_comma, grouped = self.marks
                columns[place] = parse_numbers(given, decimal_comma, refuse_row, grouped)
                for row in np.flatnonzero(np.isinf(columns[place])):
                    refuse_row(int(row), "is infinite, or too large to be a usable number")
        return np.array(lines, dtype=int), columns

    def _check(self, table: Table) -> None:
        """Refuses names that could not be decoded, and a last row that adds up the others."""
        frame = table.frame
        texts = [name for name in frame if self.layout.kinds[name] == "text"]
        for name in texts if self.text.is_garbled else ():
            table.refuse(
                frame[name].astype(object).str.contains("\ufffd", na=False).to_numpy(bool),
                f"the {name} is in an unknown code page; save it as CSV in UTF-8",
            )
        if len(frame) > 2 and any(_TOTAL.fullmatch(str(frame[name].iloc[-1])) for name in texts):
            numbers = frame.select_dtypes(float).clip(-1e100, 1e100)
            last, sums = numbers.iloc[-1], numbers.iloc[:-1].sum()
            if (np.isclose(last, sums, rtol=1e-4, atol=0) & (sums != 0)).any():
                raise table.error("this row is a total of the others; delete it", len(frame) - 1)
