"""From the text of a column's cells to numbers."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pyanray._types import Floats
from pyanray._vocabulary import MISSING, Refuse

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_DECIMAL_POINT = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}")  # a thousand times more, or less
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[,.' \xa0\u2009\u202f\u2019])\d{3}((?P=mark)\d{3})*"
    r"((?!(?P=mark))[.,]\d+)?"
)


class Marks(NamedTuple):
    """How a file writes its numbers."""

    decimal_comma: bool = False
    grouped: bool = False
    """Whether the mark that is not the decimal one is known to stand between thousands."""


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def uses_decimal_commas(cells: Iterable[str], delimiter: str) -> bool:
    """Only if some cell shows it: 1,500 alone could be either number."""
    with_commas = [cell for cell in cells if "," in cell and _DECIMAL_COMMA.fullmatch(cell)]
    if delimiter == ";":
        return bool(with_commas)
    return not all(_EITHER.fullmatch(cell) for cell in with_commas)


def find_marks(blocks: Iterable[list[str]], delimiter: str) -> Marks:
    """What the cells of a file show, which are looked at only until that is certain."""
    has_points = False
    for block in blocks:
        cells = [_ungrouped(cell.replace("\N{MINUS SIGN}", "-"), ",.") for cell in block]
        sure = [cell for cell in cells if not _EITHER.fullmatch(cell)]
        between = {found["mark"] for found in map(_GROUPED.fullmatch, sure) if found}
        if "," in between:
            return Marks(decimal_comma=False, grouped=True)
        if "." in between or uses_decimal_commas(cells, delimiter):
            return Marks(decimal_comma=True, grouped="." in between)
        has_points = has_points or any(map(_DECIMAL_POINT.fullmatch, sure))
    return Marks(decimal_comma=False, grouped=has_points)


def parse_numbers(
    cells: list[str], decimal_comma: bool, refuse: Refuse, grouped: bool = False
) -> Floats:
    values = np.full(len(cells), np.nan)
    kept = ",." if not grouped else "," if decimal_comma else "."
    for row, cell in enumerate(cells):
        text = _ungrouped(cell.replace("\N{MINUS SIGN}", "-"), kept)
        if decimal_comma:
            if "." in text:
                refuse(row, "has a point, but this file has decimal commas; use one or the other")
            text = text.replace(",", ".")
        if _NUMBER.fullmatch(text):
            values[row] = float(text.lower().replace("d", "e"))
        elif "," in text:
            refuse(row, "is not a plain number; use a decimal point and no thousands separator")
        elif text.endswith("%"):
            refuse(row, "is not a number; if it is in percent, put (%) in the heading")
        elif re.fullmatch(r"[-+.\d]*\d ?(ft|km|m|ms|s)(/s)?", text):
            refuse(row, "is not a number; put its unit in the heading")
        elif text.lower() not in MISSING:
            refuse(row, "is not a number")
    return values


def _ungrouped(text: str, kept: str) -> str:
    """Without the marks between its thousands, unless they are among those to be kept."""
    found = _GROUPED.fullmatch(text)
    return text.replace(found["mark"], "") if found and found["mark"] not in kept else text
