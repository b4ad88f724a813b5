"""Dates that are written alike, read by arithmetic on their digits.

NumPy's own cast from bytes crashes the interpreter on a bad date in a long array, and pandas needs
a Python string for each.
"""

import re

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Ints
from pyanray._vocabulary import MISSING, YEARS, Dates

DATE_TEXT = np.dtype("S40")
"""Longer than any plain date, so that a cell which it cuts short is never taken for one."""

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")
_PLAIN = re.compile(r"0000-00-00[T ]00:00:00(?:[.,](0{1,9}))?(?:Z|([-+])00:00)? ?")


def plain_dates(cells: NDArray[np.bytes_]) -> Dates:
    """Raises ValueError unless each cell is missing, or a valid date with seconds."""
    forms = np.frombuffer(cells.tobytes().translate(_DIGITS_AS_ZERO), cells.dtype)
    dates = np.full(len(cells), np.datetime64("NaT", "ns"))
    left = np.ones(len(cells), dtype=bool)
    while left.any():
        form = forms[left.argmax()]
        alike = forms == form
        if match := _PLAIN.fullmatch(form.decode()):
            dates[alike] = _from_digits(cells[alike], match)
        elif form.decode().lower() not in MISSING:
            raise ValueError("a date is not plain")
        left &= ~alike
    return dates


def _from_digits(cells: NDArray[np.bytes_], form: re.Match[str]) -> Dates:
    digits = cells.view(np.uint8).reshape(len(cells), -1) - ord("0")

    def field(start: int, stop: int, allowed: range) -> Ints:
        value = np.zeros(len(cells), np.int64)
        for place in range(start, stop):
            value = 10 * value + digits[:, place]
        if value.min() < allowed.start or value.max() >= allowed.stop:
            raise ValueError("a date is out of range")
        return value

    # An offset can move a date into the next or the last year.
    year = field(0, 4, YEARS[1:-1])
    month = (12 * (year - 1970) + field(5, 7, range(1, 13)) - 1).astype("datetime64[M]")
    day = month.astype("datetime64[D]") + (field(8, 10, range(1, 32)) - 1).astype("timedelta64[D]")
    if (day.astype(month.dtype) != month).any():
        raise ValueError("a day lies beyond its month")
    minutes = 60 * field(11, 13, range(24)) + field(14, 16, range(60))
    if form[2]:
        at = form.end(2)
        offset = 60 * field(at, at + 2, range(24)) + field(at + 3, at + 5, range(60))
        minutes -= offset if form[2] == "+" else -offset
    nanoseconds = (60 * minutes + field(17, 19, range(60))) * 10**9
    if form[1]:
        nanoseconds += field(*form.span(1), range(10**9)) * 10 ** (9 - len(form[1]))
    return np.asarray(day + nanoseconds.astype("timedelta64[ns]"))
