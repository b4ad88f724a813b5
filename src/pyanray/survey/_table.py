"""Typed columns from a user's table, with errors that point to the row at fault."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray._types import Bools, Floats, Ints
from pyanray.errors import InputError, suggest

# For text in files and in frames alike.
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "nat"}
ISO_8601 = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
YEARS = range(1700, 2250)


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
        self.refuse((points == -12345).any(axis=1), "-12345 marks a missing coordinate")
        return points

    def choice(self, column: str, choices: Sequence[str], default: str | None = None) -> Ints:
        """Each row's index among the choices, in any letter case."""
        codes, words = self.coded(column, default)
        known = pd.Index([choice.lower() for choice in choices])
        index: Ints = known.get_indexer([(word or "").lower() for word in words]).astype(np.int8)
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
        texts = (str(cell).strip().lower() for cell in given.dropna())
        first = next((text for text in texts if text not in MISSING), "")
        return bool(re.match(r"\d+[-/:]\d", first))

    def dates(self, column: str) -> NDArray[np.datetime64]:
        """In UTC, which a time with no zone is taken to be."""
        given = self.frame[column]
        if pd.api.types.is_datetime64_any_dtype(given):
            return np.asarray(given.to_numpy("datetime64[ns]"))
        texts = given.astype("string").fillna("").str.strip().str.replace(",", ".")
        dates = pd.to_datetime(
            texts.where(texts.str.match(ISO_8601.pattern)),
            format="ISO8601",
            utc=True,
            errors="coerce",
        )
        self.refuse(
            ~(dates.dt.year.isin(YEARS) | texts.str.lower().isin(MISSING)).to_numpy(bool),
            lambda row: (
                f"{column} = {given.iloc[row]} is not like 2016-11-04T06:48:25.99Z; "
                "give all ISO 8601, or all seconds"
            ),
        )
        return np.asarray(dates.to_numpy("datetime64[ns]"))
