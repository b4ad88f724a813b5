"""From the text of a column's cells to numbers or dates."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pyanray._types import Floats

Refuse = Callable[[int, str], NoReturn]
"""Raises an error about the cell in a given row."""

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "nat"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def uses_decimal_commas(cells: Iterable[str], delimiter: str) -> bool:
    """Only if some cell shows it: 1,500 alone could be either number."""
    with_commas = [cell for cell in cells if "," in cell and _DECIMAL_COMMA.fullmatch(cell)]
    if delimiter == ";":
        return bool(with_commas)
    return not all(_THOUSANDS.fullmatch(cell) for cell in with_commas)


def parse_numbers(cells: list[str], decimal_comma: bool, refuse: Refuse) -> Floats:
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        text = cell.replace("\N{MINUS SIGN}", "-")
        if decimal_comma:
            if "." in text:
                refuse(row, "has a point, but this file has decimal commas; use one or the other")
            text = text.replace(",", ".")
        if _NUMBER.fullmatch(text):
            values[row] = float(text.lower().replace("d", "e"))
        elif "," in text:
            refuse(row, "is not a plain number; use a decimal point and no thousands separator")
        elif text.lower() not in _MISSING:
            refuse(row, "is not a number")
    return values


def parse_times(cells: list[str], decimal_comma: bool, refuse: Refuse) -> Any:
    """Seconds, or else ISO 8601 dates in UTC."""
    given = np.array([cell.lower() not in _MISSING for cell in cells], dtype=bool)
    first = cells[given.argmax()] if given.any() else ""
    if not re.search(r"\d[-/:]\d", first):
        return parse_numbers(cells, decimal_comma, refuse)
    texts = [cell.replace(",", ".") if _DATE.match(cell) else None for cell in cells]
    dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    for row in np.flatnonzero(given & (dates.isna() | ~dates.year.isin(range(1700, 2250)))):
        refuse(int(row), "is not like 2016-11-04T06:48:25.99Z; give all ISO 8601, or all seconds")
    return dates
