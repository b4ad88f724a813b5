"""Typed columns from a user's table, with errors that point to the row at fault."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray._types import Bools, Floats, Ints
from pyanray.errors import InputError, suggest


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
        rows = np.flatnonzero(where)
        if rows.size:
            text = cause if isinstance(cause, str) else cause(int(rows[0]))
            more = f" ({rows.size - 1:,} more like it)" if rows.size > 1 else ""
            raise self.error(text + more, int(rows[0]))

    def refuse_repeats(self, key: Ints, describe: Callable[[int], str]) -> None:
        def cause(row: int) -> str:
            first = int(np.argmax(key == key[row]))
            return f"{describe(row)} is a duplicate of {self.place(first)}; keep one of them"

        self.refuse(pd.Series(key).duplicated().to_numpy(), cause)

    def text(self, column: str, default: str | None = None) -> NDArray[np.object_]:
        if column not in self.frame:
            return np.full(len(self), default, dtype=object)
        # Each distinct value is converted once. A missing one has the code -1.
        codes, distinct = pd.factorize(self.frame[column])
        words = [str(word).strip() or default for word in distinct]
        values: NDArray[np.object_] = np.array([*words, default], dtype=object)[codes]
        self.refuse(pd.isna(values), f"{column} is blank")
        return values

    def numbers(self, column: str, required: bool = False) -> Floats:
        """NaN where a cell is blank."""
        if column not in self.frame:
            return np.full(len(self), np.nan)
        given = self.frame[column]
        values: Floats = pd.to_numeric(given, errors="coerce").to_numpy(float, copy=True)
        blank = given.isna().to_numpy()
        self.refuse(
            ~blank & ~(np.abs(values) < 1e12),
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
        codes, words = pd.factorize(self.text(column, default))
        index: Ints = pd.Index([c.lower() for c in choices]).get_indexer([w.lower() for w in words])
        self.refuse(
            index[codes] < 0,
            lambda row: (
                f"unknown {column} {words[codes[row]]!r}; " + suggest(words[codes[row]], choices)
            ),
        )
        return np.asarray(index[codes])

    def ids(self, column: str) -> pd.Index:
        """A column that names each row once."""
        ids = self.text(column)
        self.refuse_repeats(pd.factorize(ids)[0], lambda row: f"{column} {ids[row]!r}")
        return pd.Index(ids, dtype=object)

    def look_up(self, column: str, ids: pd.Index, home: "Table") -> Ints:
        """Each row's index among the ids of another table."""
        names = self.text(column)
        index: Ints = ids.get_indexer(names)
        where = home.frame.attrs.get("file", f"the {home.name} table")
        self.refuse(
            index < 0,
            lambda row: f"unknown {column} {names[row]!r}: add it to {where}, or correct it here",
        )
        return index

    def has_dates(self, column: str) -> bool:
        return column in self.frame and pd.api.types.is_datetime64_any_dtype(self.frame[column])

    def dates(self, column: str) -> NDArray[np.datetime64]:
        """In UTC, which a time with no zone is taken to be."""
        naive = pd.to_datetime(self.frame[column], utc=True).dt.tz_localize(None)
        return np.asarray(naive, dtype="datetime64[ns]")
