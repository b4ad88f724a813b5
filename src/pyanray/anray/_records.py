"""Fortran's list-directed input: the records of a deck, and the errors that name them."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from pyanray.errors import InputError
from pyanray.io import File

RECORDS = {
    "H1": "title",
    "H2": "INULL ISURF",
    "M1": "number of interfaces",
    "M2a": "numbers of an interface's nodes",
    "M2b": "x of an interface's nodes",
    "M2c": "y of an interface's nodes",
    "M2d": "depths of an interface",
    "M3": "range of an interface's plot",
    "M4": "ISQRT IRHO",
    "M5": "densities",
    "M6a": "IANI of a layer",
    "M6b": "numbers of a layer's nodes",
    "M6c": "coordinates of a layer's nodes",
    "M6d": "elastic parameters of a layer",
    "R1": "switches",
    "R2": "receivers",
    "R3": "well position",
    "R4": "source and accuracy",
    "R5": "declinations",
    "R6": "azimuths",
    "R7": "wave code",
}

MOST_VALUES = 1_000_000  # in one record; a repeat count could otherwise fill the memory

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_REAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[EeDdQq]([+-]?[0-9]+)|([+-][0-9]+))?")
_REPEAT = re.compile(r"([0-9]{1,18})\*")
_BLANKS = re.compile(r"\s*")
_WORD = re.compile(r"[^\s,/]*")
_QUOTED = re.compile(r"'(?:[^']|'')*+'|\"(?:[^\"]|\"\")*+\"")

_Default = TypeVar("_Default")


class DeckError(InputError):
    """A fault in one record of a deck."""

    record: str = ""


def record_error(record: str, cause: str) -> DeckError:
    error = DeckError(f"record {record} ({RECORDS[record]}): {cause}")
    error.record = record
    return error


@dataclass
class Records:
    """A position in a deck. `begin` opens a record, and the other methods take its items."""

    text: str
    file: File
    position: int = 0
    record: str = "H1"

    def __post_init__(self) -> None:
        self._starts: dict[str, int] = {}
        self._is_open = False
        self._clear()

    def begin(self, record: str) -> None:
        """What is left of the last record's line is a comment."""
        if self._is_open:
            self.position = self.next_line
        self.record, self._is_open = record, True
        self._starts[record] = self._skip_blanks(self.position)
        self._clear()

    def continue_or_begin(self) -> None:
        """For rows that may each be a record, with a slash or a comment, or may share a line."""
        if not self.numbers_left_on_line():
            self.position = self.next_line
            self._clear()

    @property
    def line(self) -> int:
        return self._line_at(self.position)

    @property
    def next_line(self) -> int:
        """The position of the line on which the next record may begin."""
        return self._line_end() + 1

    def place_of(self, record: str) -> tuple[File, int]:
        """Where that record last began."""
        return self.file, self._line_at(self._starts.get(record, self.position))

    def error(self, cause: str) -> DeckError:
        return self._placed(record_error(self.record, cause), self.line)

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Gives an error that only names its record the line on which that last began."""
        try:
            yield
        except DeckError as error:
            if error.line is not None:
                raise
            raise self._placed(error, self.place_of(error.record)[1]) from None

    def integer(self, name: str, default: int | None = None) -> int:
        if (word := self._item(name)) is None:
            return self._default(name, default)
        if not _INTEGER.fullmatch(word):
            raise self._misfit(name, "a whole number", word)
        return int(word)

    def real(self, name: str, default: float | None = None) -> float:
        if (word := self._item(name)) is None:
            return self._default(name, default)
        match = _REAL.fullmatch(word)
        value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan
        if not math.isfinite(value):
            raise self._misfit(name, "a number", word)
        return value

    def reals(self, name: str, count: int) -> tuple[float, ...]:
        return tuple(self.real(f"{name}({i + 1})") for i in range(self.count(name, count)))

    def string(self, name: str, default: str) -> str:
        if (word := self._item(name)) is None:
            return default
        if word[0] not in "'\"":
            return word
        return word[1:-1].replace(2 * word[0], word[0]).replace("\n", "")

    def count(self, name: str, count: int) -> int:
        if count > MOST_VALUES:
            raise self.error(
                f"{count:,} values of {name} are more than the {MOST_VALUES:,} allowed"
            )
        return count

    def numbers_left_on_line(self) -> int:
        """Before the line's end, a slash or a comment."""
        if self._has_ended:
            return 0
        start = self.position if self._has_items else self._skip_blanks(self.position)
        count = self._repeats
        for word in re.findall(r"[^\s,]+", self.text[start : self._line_end(start)].split("/")[0]):
            repeat = _REPEAT.match(word)
            if not _REAL.fullmatch(word, repeat.end() if repeat else 0):
                break
            count += int(repeat[1]) if repeat else 1
        return count

    def _clear(self) -> None:
        self._has_ended = self._has_items = False
        self._repeats, self._repeated = 0, ""

    def _item(self, name: str) -> str | None:
        """None for an empty field, and for every item after a slash."""
        if self._repeats:
            self._repeats -= 1
            return self._repeated or None
        if self._has_ended:
            return None
        start = self._skip_blanks(self.position)
        if self._has_items and self.text.startswith(",", start):  # it closes the last item
            start = self._skip_blanks(start + 1)
        self._has_items = True
        if start >= len(self.text):
            self.position = len(self.text.rstrip())
            ending = "; close it with the record 0 /" if name == "ICONT" else ""
            raise self.error(f"the deck ends before {name}{ending}")
        self.position = start
        self._has_ended = self.text[start] == "/"
        if repeat := _REPEAT.match(self.text, start):
            start, self._repeats = repeat.end(), int(repeat[1]) - 1
            if self._repeats < 0:
                raise self.error(f"{name} has a repeat count of zero")
        is_quoted = self.text.startswith(("'", '"'), start)
        word = (_QUOTED if is_quoted else _WORD).match(self.text, start)
        if word is None:
            raise self.error(f"the quote that opens {name} is never closed")
        self.position, self._repeated = word.end(), word[0]
        return word[0] or None

    def _default(self, name: str, default: _Default | None) -> _Default:
        if default is None:
            raise self.error(f"{name} is left out, and has no default")
        return default

    def _misfit(self, name: str, wanted: str, word: str) -> DeckError:
        cause = f"{name} must be {wanted}, not {word[:30]!r}"
        if (first := self.place_of(self.record)[1]) < self.line:
            cause += f"; the record begins on line {first}, and goes on unless a slash ends it"
        return self.error(cause)

    def _placed(self, error: DeckError, line: int) -> DeckError:
        placed = DeckError(error.cause, self.file, line)
        placed.record = error.record
        return placed

    def _skip_blanks(self, position: int) -> int:
        blanks = _BLANKS.match(self.text, position)
        return blanks.end() if blanks else position

    def _line_end(self, position: int | None = None) -> int:
        end = self.text.find("\n", self.position if position is None else position)
        return len(self.text) if end < 0 else end

    def _line_at(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1
