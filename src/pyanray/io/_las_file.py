"""The curves of a LAS file, as it has them.

lasio reads the header. The rows are split here, because lasio moves values into the wrong curves
when a row is short, and cannot name the line of a bad one.
"""

import re
from collections.abc import Iterator
from io import StringIO
from typing import Any, NoReturn

import numpy as np

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.io._cells import parse_numbers, uses_decimal_commas
from pyanray.io._text import File, read_text

_DATA_TITLE = re.compile(r"\s*~(A|Log_Data)", re.IGNORECASE)
_CELL = re.compile(r'"[^"]*"|\S+')
_RUN_ON = re.compile(r"(?<=\d)(?=-\d)")  # fixed columns leave no space before a long negative


class LasFile:
    def __init__(self, file: File) -> None:
        self.file = file
        try:
            lines = read_text(file, any_code_page=True).split("\n")
        except InputError as error:
            remedy = " such as a log is; save it as LAS 2.0" * ("not a text file" in error.cause)
            raise InputError(error.cause + remedy, file) from None
        title = next((i for i, line in enumerate(lines) if _DATA_TITLE.match(line)), None)
        if title is None:
            raise InputError("has no ~A section of data; export the log as LAS 2.0", file)
        self._header = self._read_header(lines[:title])
        self.units: dict[str, str] = {curve.mnemonic: curve.unit for curve in self._header.curves}
        """By mnemonic, in the file's order. A repeated one is numbered: DT:1, DT:2."""
        if not self.units:
            raise InputError("has no ~C section that names its curves; export it as LAS 2.0", file)
        self._rows = list(self._split_rows(lines, title + 1))
        if not self._rows:
            raise InputError("has no rows of data in its ~A section", file, title + 1)

    def entry(self, section: str, mnemonic: str, part: str = "value") -> str:
        """The value or unit of a line of the header, or nothing."""
        items = (i for i in self._header.sections[section] if i.original_mnemonic == mnemonic)
        return next((str(getattr(item, part)).strip() for item in items), "")

    def values(self, mnemonic: str) -> Floats:
        """With NaN for the file's NULL."""
        column = list(self.units).index(mnemonic)
        cells = [row[column] for _, row in self._rows]

        def refuse(row: int, cause: str) -> NoReturn:
            raise InputError(f"{mnemonic} = {cells[row]!r} {cause}", self.file, self._rows[row][0])

        def refuse_null(row: int, cause: str) -> NoReturn:
            raise InputError(f"NULL = {self.entry('Well', 'NULL')!r} {cause}", self.file)

        values = parse_numbers(cells, uses_decimal_commas(cells, " "), refuse)
        null = parse_numbers([self.entry("Well", "NULL").replace(",", ".")], False, refuse_null)
        return np.where(values == null, np.nan, values)

    def _read_header(self, lines: list[str]) -> Any:
        import lasio

        # lasio knows only capital titles. It gets a stream, as it may take a string for a URL.
        text = re.sub(r"(?m)^[ \t]*~[a-z]", lambda m: m[0].strip().upper(), "\n".join(lines))
        try:
            header = lasio.read(
                StringIO(text + "\n~A\n"), ignore_data=True, ignore_header_errors=True
            )
        except Exception as error:  # lasio has no one type of error
            cause = f"has a header that cannot be read ({error}); export the log as LAS 2.0"
            raise InputError(cause, self.file) from None
        if not re.search(r"(?m)^~W", text):
            header.well.clear()  # or lasio's own defaults would pass for the file's
        return header

    def _split_rows(self, lines: list[str], start: int) -> Iterator[tuple[int, list[str]]]:
        """The line on which each row begins, and its cells."""
        width, is_wrapped = len(self.units), self.entry("Version", "WRAP").upper() == "YES"
        has_commas = self.entry("Version", "DLM").upper() == "COMMA"
        row: list[str] = []
        for number, line in enumerate(lines[start:], start + 1):
            if line.lstrip().startswith("~"):
                break
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            cells = [c.strip() for c in line.split(",")] if has_commas else _CELL.findall(line)
            if len(cells) < width and not has_commas:
                cells = _CELL.findall(_RUN_ON.sub(" ", line))
            if not row:
                first = number
            row += cells
            if len(row) == width:
                yield first, row
                row = []
            elif len(row) > width or not is_wrapped:
                break
        if row:
            cause = f"this row has {len(row)} values, but the ~C section names {width} curves"
            raise InputError(f"{cause}; mend or delete it, or check WRAP", self.file, first)
