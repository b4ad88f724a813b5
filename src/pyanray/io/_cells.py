"""From the text of a column's cells to numbers or dates."""

import re
from collections.abc import Callable, Iterable
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray._types import Floats
from pyanray.survey._table import ISO_8601, MISSING, YEARS

Dates = NDArray[np.datetime64]
"""In UTC, to the nanosecond."""

Refuse = Callable[[int, str], NoReturn]
"""Raises an error about the cell in a given row."""

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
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
        elif text.lower() not in MISSING:
            refuse(row, "is not a number")
    return values


def are_dates(cells: Iterable[str]) -> bool | None:
    """Whether a column of times holds dates and not seconds. Its first entry decides, if any."""
    first = next((cell for cell in cells if cell.lower() not in MISSING), None)
    return None if first is None else bool(re.search(r"\d[-/:]\d", first))


def parse_dates(cells: list[str], refuse: Refuse) -> Dates:
    """From ISO 8601."""
    given = np.array([cell.lower() not in MISSING for cell in cells], dtype=bool)
    texts = [cell.replace(",", ".") if ISO_8601.match(cell) else None for cell in cells]
    dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    for row in np.flatnonzero(given & (dates.isna() | ~dates.year.isin(YEARS))):
        refuse(int(row), "is not like 2016-11-04T06:48:25.99Z; give all ISO 8601, or all seconds")
    return np.asarray(dates.tz_localize(None), dtype="datetime64[ns]")
