"""The rules by which the lines under a header become rows."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pyanray.errors import InputError
from pyanray.io._text import File

_FENCE = "```"  # ends a table that was copied from Markdown


class OpenQuoteError(InputError):
    """The text ends inside a quoted cell, which more text might close."""


@dataclass(frozen=True)
class Header:
    file: File
    line: int
    delimiter: str
    headings: list[str]
    units: tuple[str, ...] = ()
    """One for each heading, if the line below gives them."""
    remarks: tuple[str, ...] = ()
    """The titles and comments before the first row, and the first cells of a column of units."""
    meanings: tuple[str, ...] = ()
    """The headings, with our name for a vague one that its cells explain."""

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    def rows(self, text: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line number, as wide as the header."""
        lines = text.split("\n")
        reader = split_lines(lines, self.delimiter)
        width, number = len(self.headings), first_line
        try:
            for raw in reader:
                row = [cell.strip() for cell in raw]
                if reader.line_num >= len(lines) and any("\n" in cell for cell in raw):
                    cause = "a quotation mark is opened and never closed"
                    raise OpenQuoteError(cause, self.file, number)
                # An id may begin with #, so a full row is never taken for a comment.
                is_comment = any(row) and row[0].startswith("#")
                is_comment = is_comment and (len(row) != width or row[0][1:2] in ("", " ", "#"))
                is_comment = is_comment or row == [_FENCE]
                if any(row) and row != self.headings and not is_comment:
                    if any(row[width:]) or (self.delimiter == " " and len(row) < width):
                        cause = f"this row has {len(row)} cells, but the header has {width}"
                        raise InputError(cause, self.file, number)
                    yield number, row + [""] * (width - len(row))
                number = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(f"is not a readable table: {error}", self.file, number) from None

    def doubtful_lines(self, text: str) -> Iterator[tuple[int, int]]:
        """The spans of the only lines that may be no rows: blanks, comments and headers."""
        again = rf"{re.escape(self.headings[0])}(?!\w)"
        starts = rf'(?:[^\S\n]|")*+(?:[\n#{re.escape(self.delimiter)}]|{again}|{_FENCE})'
        first = re.escape(self.delimiter + self.headings[0][:1])  # a quick test, to begin with
        for match in re.finditer(rf'\n(?=[\s"#`{first}])(?={starts})', "\n" + text):
            yield match.start(), text.index("\n", match.start()) + 1


def split_lines(lines: list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
