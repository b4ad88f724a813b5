"""Dates as people spell them, in files and in tables in memory alike."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]
"""In UTC, to the nanosecond."""

Refuse = Callable[[int, str], NoReturn]
"""Raises an error about the cell in a given row."""

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "nat", "-", "--", "\u2013", "\u2014"}
YEARS = range(1700, 2250)

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_LONGEST = 80  # characters
_UNLIKE = "is not like 2016-11-04T06:48:25.99Z; give all dates with times of day, or all seconds"

_ISO_8601 = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.,]*(Z|[-+]\d\d:\d\d)?", re.ASCII)
_FRACTION_AND_ZONE = (
    r"(?:[.,](?P<fraction>\d+))?)?\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
)
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d?)" + _FRACTION_AND_ZONE
_TIME_OF_DAY = re.compile(_CLOCK, re.ASCII | re.IGNORECASE)
_STAMP = re.compile(r"(?P<day>.{6,}?)(?:t|[\s,_:-]+)" + _CLOCK, re.ASCII)
_COMPACT_STAMP = re.compile(
    r"(?P<day>\d{8}|[-\d]{7,10}(?=[t_ ]))[t_ -]?(?P<hour>\d\d)(?P<minute>\d\d)(?:(?P<second>\d\d)"
    + _FRACTION_AND_ZONE,
    re.ASCII,
)
_COMPACT_CLOCK = re.compile(r"([01]\d|2[0-3])[0-5]\d[0-5]\d([.,]\d*)?")
_YEAR_LAST = re.compile(r"(?:[A-Za-z]+,? )?(\d\d?)[-/. ]+(\d\d?)[-/. ]+\d{4}(?!\d)", re.ASCII)
_DATED = re.compile(r"\d[-/:]\d|\d\.\d+\.\d{4}|^\d{7,8}[t_ -]\d{4}|^(19|20)\d{12}([.,]\d+)?z?$")
_NO_PART = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")


class _DoubtError(ValueError):
    """A date that can be read in several ways."""


def are_dates(cells: Iterable[str]) -> bool | None:
    """Whether a column of times holds dates and not seconds. Its first entry decides, if any."""
    first = next((cell for cell in cells if cell.lower() not in MISSING), None)
    return None if first is None else bool(_DATED.search(first[:_LONGEST].lower()))


def may_be_clocks(cells: Iterable[str]) -> bool:
    """Whether numbers could all be times of day without colons, such as 064825.5."""
    given = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(given) and all(map(_COMPACT_CLOCK.fullmatch, given))


def on_days(days: Iterable[str], cells: Iterable[str]) -> list[str]:
    """The cells, with its date before each that is a bare time of day."""
    return [
        f"{re.sub(r'[T ]00:00(:00)?$', '', day)} {cell}" if _TIME_OF_DAY.fullmatch(cell) else cell
        for day, cell in zip(days, cells, strict=True)
    ]


def is_day_first(cells: Iterable[str]) -> bool | None:
    """As dates such as 24/11/2016 show. None if none does, or if they disagree."""
    pairs = {found.groups() for found in map(_YEAR_LAST.match, cells) if found}
    shown = {int(first) > 12 for first, second in pairs if (int(first) > 12) != (int(second) > 12)}
    return shown.pop() if len(shown) == 1 else None


def parse_dates(
    cells: Sequence[str], refuse: Refuse, day_first: Callable[[], bool | None]
) -> Dates:
    """`day_first` looks through the whole table, so it is called only if a cell needs it."""
    texts: list[str | None] = []
    for row, cell in enumerate(cells):
        try:
            texts.append(None if cell.lower() in MISSING else _as_iso(cell, day_first))
        except _DoubtError as doubt:
            refuse(row, str(doubt))
        except (ValueError, OverflowError):
            refuse(row, _UNLIKE)
    dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    given = np.array([text is not None for text in texts], dtype=bool)
    for at in np.flatnonzero(given & (dates.isna() | ~dates.year.isin(YEARS))):
        refuse(int(at), _UNLIKE)
    return np.asarray(dates.tz_localize(None), dtype="datetime64[ns]")


def _as_iso(cell: str, day_first: Callable[[], bool | None]) -> str:
    if len(cell) > _LONGEST:
        raise ValueError(cell)
    if _ISO_8601.fullmatch(cell):
        return cell.replace(",", ".")
    if _TIME_OF_DAY.fullmatch(cell.strip()):
        raise _DoubtError("has no date; add a column 'date', or give seconds")
    text = " ".join(cell.lower().split())
    stamp = _COMPACT_STAMP.fullmatch(text) or _STAMP.fullmatch(text)
    if stamp is None:
        raise ValueError(cell)
    day = _day(stamp["day"], day_first() if _YEAR_LAST.match(text) else None)
    hour = int(stamp["hour"])
    if stamp["half"]:
        if hour > 12:
            raise ValueError(cell)
        hour = hour % 12 + 12 * (stamp["half"] == "p")
    clock = f"{hour:02}:{stamp['minute']}:{stamp['second'] or 0:0>2}.{stamp['fraction'] or 0}"
    zone = f"{stamp['sign'] or '+'}{stamp['hours'] or 0:0>2}:{stamp['minutes'] or '00'}"
    return f"{day}T{clock}{zone}"


@lru_cache(maxsize=1024)
def _day(text: str, day_first: bool | None) -> date:
    parts = re.findall(r"\d+|[^\W\d]+", _NO_PART.sub("", text))
    if len(parts) == 1 and len(digits := parts[0]) in (7, 8):
        parts = [digits[:4], digits[4:]] if len(digits) == 7 else re.findall(r"^....|..", digits)
    if len(parts) == 2 and [len(part) for part in parts] == [4, 3]:
        found = date(int(parts[0]), 1, 1) + timedelta(int(parts[1]) - 1)
        if found.year != int(parts[0]):
            raise ValueError(text)
        return found
    if len(parts) != 3:
        raise ValueError(text)
    if 4 not in (len(part) for part in parts if part.isdigit()):
        raise _DoubtError("does not show which number is the year; give it four digits")
    if names := [part for part in parts if not part.isdigit()]:
        (month,) = (i for i, name in enumerate(_MONTHS, 1) if name.startswith(names[0]))
        day, year = sorted(int(part) for part in parts if part.isdigit())
        return date(year, month, day)
    first, second, third = map(int, parts)
    if len(parts[0]) == 4:
        return date(first, second, third)
    if day_first is None and first != second:
        raise _DoubtError(
            "is not like 2016-11-04T06:48:25.99Z, and the table's dates do not settle whether "
            "the day or the month comes first; put the year first"
        )
    return date(third, second, first) if day_first else date(third, first, second)
