"""Typed columns from a user's table, with errors that point to the row at fault."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray._types import Bools, Floats, Ints
from pyanray._vocabulary import Dates, are_dates, is_day_first, parse_dates, standard_word
from pyanray.errors import InputError, suggest

# What other programs write for a missing number.
MISSING_COORDINATE = -12345
SENTINELS = (MISSING_COORDINATE, -99999, -9999, -999, -999.25)


def marks_missing(values: Floats, markers: Sequence[float] = (-1, -9, -99)) -> Bools:
    """The markers are real values only on a scale that other rows show to run below zero."""
    marks = values < 0
    negative = values[marks]
    marks[marks.copy()] = np.isin(negative, SENTINELS) | np.isin(negative, markers).all()
    return marks


class Table:
    """A table read from a file has `attrs["file"]`, and line numbers as its index."""

    def __init__(self, frame: pd.DataFrame, name: str, required: Sequence[str]) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{name} must be a pandas table with columns {', '.join(required)}")
        self.frame, self.name = frame, name
        for column in required:
            if column not in frame:
                raise self.error(f"the column {column!r} is missing")

    def __len__(self) -> int:
        return len(self.frame)

    def error(self, cause: str, row: int | None = None) -> InputError:
        if file := self.frame.attrs.get("file"):
            return InputError(cause, file, None if row is None else int(self.frame.index[row]))
        return InputError(f"{self.name}{'' if row is None else f', {self.place(row)}'}: {cause}")

    def place(self, row: int) -> str:
        return f"{'line' if 'file' in self.frame.attrs else 'row'} {self.frame.index[row]}"

    def refuse(self, where: Bools, cause: str | Callable[[int], str]) -> None:
        """Raises for the first row at fault, and says how many more there are."""
        if count := np.count_nonzero(where):
            row = int(np.argmax(where))
            text = cause if isinstance(cause, str) else cause(row)
            more = f" ({count - 1:,} more like it)" if count > 1 else ""
            raise self.error(text + more, row)

    def refuse_repeats(self, key: Ints, describe: Callable[[int], str]) -> None:
        def cause(row: int) -> str:
            first = int(np.argmax(key == key[row]))
            return f"{describe(row)} is a duplicate of {self.place(first)}; keep one of them"

        ordered = np.sort(key)  # far leaner than the hash table that finds the rows
        if (ordered[1:] == ordered[:-1]).any():
            self.refuse(pd.Series(key).duplicated().to_numpy(), cause)

    def coded(self, column: str, default: str | None = None) -> tuple[Ints, NDArray[np.object_]]:
        """For each row an index into some words, which may repeat or go unused."""
        if column not in self.frame:
            return np.zeros(len(self), np.int8), np.array([default], dtype=object)
        given = self.frame[column]
        if isinstance(given.dtype, pd.CategoricalDtype):
            codes, distinct = given.array.codes, given.array.categories
        else:
            codes, distinct = pd.factorize(given)
        # A missing value has the code -1.
        words = np.array([*(str(word).strip() or default for word in distinct), default], object)
        self.refuse(pd.isna(words)[codes], f"{column} is blank")
        return codes, words

    def text(self, column: str, default: str | None = None) -> NDArray[np.object_]:
        codes, words = self.coded(column, default)
        return words[codes]

    def numbers(self, column: str, required: bool = False) -> Floats:
        """NaN where a cell is blank. It may be a view of the table, so it is not to be changed."""
        if column not in self.frame:
            return np.broadcast_to(np.nan, len(self))
        given = self.frame[column]
        numeric = given if given.dtype == float else pd.to_numeric(given, errors="coerce")
        values: Floats = numeric.to_numpy(float)
        blank = given.isna().to_numpy()
        self.refuse(
            ~(blank | ((values > -1e12) & (values < 1e12))),
            lambda row: f"{column} = {given.iloc[row]} is not a usable number",
        )
        self.refuse(blank & required, f"{column} is blank; fill it in, or delete the row")
        return values

    def points(self, required: bool = True) -> Floats:
        points = np.column_stack([self.numbers(axis, required) for axis in "xyz"])
        self.refuse(
            (points == MISSING_COORDINATE).any(axis=1),
            f"{MISSING_COORDINATE} marks a missing coordinate",
        )
        is_filled = (points == np.roll(points, 1, axis=1)) & np.isin(points, SENTINELS)
        self.refuse(
            is_filled.any(axis=1),
            lambda row: f"{points[row][is_filled[row]][0]:g} marks a missing coordinate",
        )
        return points

    def choice(self, column: str, choices: Sequence[str], default: str | None = None) -> Ints:
        """Each row's index among the choices, in any letter case or by a usual synonym."""
        codes, words = self.coded(column, default)
        known = pd.Index([choice.lower() for choice in choices])
        meant = [standard_word(column, word or "").lower() for word in words]
        index: Ints = known.get_indexer(meant).astype(np.int8)
        self.refuse(
            (index < 0)[codes],
            lambda row: (
                f"unknown {column} {words[codes[row]]!r}; " + suggest(words[codes[row]], choices)
            ),
        )
        return index[codes]

    def ids(self, column: str) -> pd.Index:
        """A column that names each row once."""
        ids = self.text(column)
        self.refuse_repeats(pd.factorize(ids)[0], lambda row: f"{column} {ids[row]!r}")
        return pd.Index(ids, dtype=object)

    def look_up(self, column: str, ids: pd.Index, home: "Table") -> Ints:
        """Each row's index among the ids of another table."""
        codes, words = self.coded(column)
        index: Ints = ids.get_indexer(words).astype(np.int32)
        where = home.frame.attrs.get("file", f"the {home.name} table")
        self.refuse(
            (index < 0)[codes],
            lambda row: (
                f"unknown {column} {words[codes[row]]!r}: add it to {where}, or correct it here"
            ),
        )
        return index[codes]

    def extend_ids(self, column: str, ids: pd.Index) -> tuple[pd.Index, Ints]:
        """The ids, then any others in the order in which they appear, and each row's index."""
        codes, words = self.coded(column)
        ids = ids.append(pd.Index(words[pd.unique(codes)], dtype=object)).unique()
        return ids, ids.get_indexer(words).astype(np.int32)[codes]

    def has_dates(self, column: str) -> bool:
        """Rather than seconds. In a column of text or objects, the first entry decides."""
        if column not in self.frame or pd.api.types.is_numeric_dtype(given := self.frame[column]):
            return False
        if pd.api.types.is_datetime64_any_dtype(given):
            return True
        return bool(are_dates(str(cell).strip() for cell in given.dropna()))

    def cells(self, column: str) -> list[str]:
        """As a file would hold them."""
        return list(self.frame[column].astype("string").fillna("").str.strip())

    def dates(self, column: str) -> Dates:
        """In UTC, which a time with no zone is taken to be."""
        given = self.frame[column]
        if pd.api.types.is_datetime64_any_dtype(given):
            return np.asarray(given.to_numpy("datetime64[ns]"))

        def refuse(row: int, cause: str) -> NoReturn:
            raise self.error(f"{column} = {given.iloc[row]} {cause}", row)

        cells = self.cells(column)
        return parse_dates(cells, refuse, cache(lambda: is_day_first(cells)))

    def times(self, column: str) -> Dates | Floats:
        """Dates or seconds, whichever the column holds, and none blank."""
        times = self.dates(column) if self.has_dates(column) else self.numbers(column)
        self.refuse(pd.isna(times), f"{column} is blank; fill it in, or delete the row")
        return times


def named_points(table: pd.DataFrame, kind: str) -> tuple[pd.Index, Floats]:
    """Of the sources or the receivers."""
    checked = Table(table, f"{kind}s", (kind, "x", "y", "z"))
    if not len(checked):
        raise checked.error(f"there are no {kind}s")
    return checked.ids(kind), checked.points()
