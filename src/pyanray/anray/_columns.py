"""Fortran's fixed columns, I, F and E, in which numbers may touch."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyanray.errors import InputError
from pyanray.io import File, read_text

_DESCRIPTOR = re.compile(r"([0-9]*)([IFE])([0-9]+)\.?([0-9]*)")
_INTEGER = re.compile(r" *-?[0-9]+")
_REAL = re.compile(r" *(-?[0-9]*\.[0-9]+)(?:E([+-][0-9]{2})|([+-][0-9]{3}))?")
_DISTANCES_ON_LINE = 8


class _Field(NamedTuple):
    letter: str
    width: int
    digits: int

    def __str__(self) -> str:
        return f"{self.letter}{self.width}" + (f".{self.digits}" if self.digits else "")

    def write(self, value: float) -> str:
        if self.letter == "I":
            return f"{value:{self.width}d}"
        text = f"{value:.{self.digits}f}" if self.letter == "F" else self._exponential(value)
        if len(text) > self.width and text.lstrip("-").startswith("0."):
            text = text.replace("0.", ".", 1)
        return text.rjust(self.width)

    def _exponential(self, value: float) -> str:
        """The mantissa is below 1, and an exponent of three digits takes the place of the E."""
        mantissa, _, exponent = f"{value:.{self.digits - 1}e}".partition("e")
        power = int(exponent) + 1 if value else 0
        sign, digits = "-" * mantissa.startswith("-"), mantissa.lstrip("-").replace(".", "")
        return f"{sign}0.{digits}{'E' * (abs(power) < 100)}{power:+03d}"

    def read(self, text: str) -> float | None:
        if self.letter == "I":
            return int(text) if _INTEGER.fullmatch(text) else None
        match = _REAL.fullmatch(text)
        return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else None


@cache
def _fields(layout: str) -> list[_Field]:
    return [
        _Field(letter, int(width), int(digits or 0))
        for count, letter, width, digits in _DESCRIPTOR.findall(layout)
        for _ in range(int(count or 1))
    ]


def width_of(layout: str) -> int:
    return sum(field.width for field in _fields(layout))


def format_line(layout: str, **values: float | Sequence[float] | NDArray[np.inexact]) -> str:
    """A line in a layout such as `2I3,F12.7`. A complex number takes two fields."""
    named = [(name, number) for name, value in values.items() for number in _numbers(value)]
    fields = _fields(layout)
    if len(named) != len(fields):
        raise InputError(f"{', '.join(values)} must be {len(fields)} numbers, not {len(named)}")
    texts = []
    for field, (name, number) in zip(fields, named, strict=True):
        if not math.isfinite(number) or len(text := field.write(number)) > field.width:
            raise InputError(
                f"{name.replace('_', ' ')} = {number:.10g} does not fit its column, {field}"
            )
        texts.append(text)
    return "".join(texts)


def _numbers(value: object) -> list[float]:
    array = np.ravel(np.asarray(value))
    numbers: list[float] = (
        array.astype(complex).view(float) if array.dtype.kind == "c" else array
    ).tolist()
    return numbers


def format_distances(dst: Sequence[float]) -> Iterator[str]:
    for start in range(0, len(dst), _DISTANCES_ON_LINE):
        row = dst[start : start + _DISTANCES_ON_LINE]
        yield format_line(f"{len(row)}F10.5", DST=row)


class Lines:
    """The lines of an output file, taken in turn."""

    def __init__(self, file: File) -> None:
        self._file = file
        text = read_text(file, any_code_page=True)  # only a title can be other than ASCII
        self._lines = [line.rstrip() for line in text.rstrip().splitlines()]
        self._taken = 0

    def __bool__(self) -> bool:
        return self._taken < len(self._lines)

    def fits(self, layout: str, ahead: int = 0) -> bool:
        """Whether a coming line is as wide as the layout."""
        index = self._taken + ahead
        return index < len(self._lines) and len(self._lines[index]) == width_of(layout)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self._file, self._taken)

    def text(self, what: str) -> str:
        if not self:
            raise self.error(f"the file ends before {what}")
        self._taken += 1
        return self._lines[self._taken - 1]

    def numbers(self, layout: str, what: str) -> list[float]:
        line = self.text(what)
        if len(line) != width_of(layout):
            raise self.error(f"{what} ({layout}) takes {width_of(layout)} columns, not {len(line)}")
        numbers, start = [], 0
        for field in _fields(layout):
            text = line[start : start + field.width]
            if (number := field.read(text)) is None:
                cause = "overflowed when it was written" if "*" in text else f"is no {field} number"
                raise self.error(f"in {what}, {text.strip()!r} at column {start + 1} {cause}")
            numbers.append(number)
            start += field.width
        return numbers

    def integers(self, layout: str, what: str) -> list[int]:
        return [int(number) for number in self.numbers(layout, what)]

    def vector(self, layout: str, what: str) -> NDArray[np.float64]:
        return np.array(self.numbers(layout, what), dtype=float)

    def distances(self, count: int) -> tuple[float, ...]:
        dst: list[float] = []
        while len(dst) < count:
            dst += self.numbers(
                f"{min(count - len(dst), _DISTANCES_ON_LINE)}F10.5", "a line of DST"
            )
        return tuple(dst)
