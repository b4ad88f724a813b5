"""The one reader behind every table. It holds one block of the text at a time."""

from functools import partial
from itertools import chain
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pyanray._types import Progress, quiet
from pyanray.errors import InputError
from pyanray.io._cells import are_dates, parse_dates, parse_numbers, uses_decimal_commas
from pyanray.io._columns import Layout
from pyanray.io._header import (
    TITLE_LINES,
    find_header,
    match_columns,
    refuse_unknown_numbers,
    unit_factor,
)
from pyanray.io._plain_block import Block, plain_block
from pyanray.io._rows import OpenQuoteError
from pyanray.io._stores import Values, Words
from pyanray.io._text import File, Lines, TextFile

_BLOCK = 1 << 21  # characters
_SHORT = 1 << 13  # characters, which the rules read sooner than pandas gets started


class _CommaError(InputError):
    """A cell with a comma is refused, unless the file turns out to have decimal commas."""


def read_table(file: File, layout: Layout, progress: Progress = quiet) -> pd.DataFrame:
    """The known columns in SI units, indexed by line number, with the file's name in `attrs`."""
    text = TextFile(file)
    try:
        return _Reader(text, layout, decimal_comma=False).read(progress)
    except _CommaError as error:
        reader = _Reader(text, layout, decimal_comma=True)
        if not reader.finds_decimal_commas():
            raise InputError(*error.args) from None
    return reader.read(progress)


class _Reader:
    def __init__(self, text: TextFile, layout: Layout, decimal_comma: bool) -> None:
        self.text, self.layout, self.decimal_comma = text, layout, decimal_comma
        self.header = find_header(text.file, Lines(text, _SHORT).take(TITLE_LINES), layout)
        self.places = match_columns(self.header, layout)
        self.stores = {place: self._store(name, place) for name, place in self.places.items()}

    def read(self, progress: Progress) -> pd.DataFrame:
        room, n_rows = self.text.n_lines, 0
        lines = np.empty(room, np.int32 if room < 2**31 else np.int64)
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
        table = pd.DataFrame(
            {name: self.stores.pop(place).finish(n_rows) for name, place in self.places.items()},
            index=pd.Index(numbered, name="line", copy=False),
            copy=False,
        )
        table.attrs.update(file=str(self.text.file), header=self.header.line)
        return table

    def finds_decimal_commas(self) -> bool:
        numeric = [place for place, store in self.stores.items() if store.form != "text"]
        body = self._body()
        while body.advance():
            _, cells = self._cells(body)
            given = chain.from_iterable(cells[place] for place in numeric)
            if uses_decimal_commas(given, self.header.delimiter):
                return True
        return False

    def _store(self, name: str, place: int) -> Words | Values:
        kind, room = self.layout.kinds[name], self.text.n_lines
        if kind == "text":
            return Words(room, self.layout.is_categorical)
        return Values(room, unit_factor(self.header, self.layout, place), kind == "time")

    def _body(self) -> Lines:
        body = Lines(self.text, _BLOCK)
        body.take(self.header.line)
        return body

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

    def _plainly(self, body: Lines) -> Block | None:
        if len(body.block) < _SHORT or self.layout.is_closed:
            return None
        forms = {place: store.form for place, store in self.stores.items()}
        return plain_block(self.header, body.block, body.first, forms, self.decimal_comma)

    def _by_rule(self, lines: list[int], cells: list[list[str]]) -> Block:
        def refuse(place: int, row: int, cause: str) -> NoReturn:
            cell = cells[place][row]
            error = _CommaError if "," in cell and not self.decimal_comma else InputError
            heading = self.header.headings[place]
            raise error(f"{heading} = {cell!r} {cause}", self.text.file, lines[row])

        if self.layout.is_closed:
            refuse_unknown_numbers(self.header, self.layout, cells)
        columns: dict[int, Any] = {}
        for place, store in self.stores.items():
            if isinstance(store, Values) and store.is_undecided:
                store.decide(are_dates(cells[place]))
            given, refuse_row = cells[place], partial(refuse, place)
            if store.form == "text":
                columns[place] = np.array(given, dtype=object)
            elif store.form == "date":
                columns[place] = parse_dates(given, refuse_row)
            else:
                columns[place] = parse_numbers(given, self.decimal_comma, refuse_row)
        return np.array(lines, dtype=int), columns
