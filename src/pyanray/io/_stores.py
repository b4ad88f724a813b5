"""Columns that are filled a block at a time, in room that is set aside once."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray.io._formulas import unguarded


class Words:
    """Text, as a code for each row. A blank has the code -1."""

    form, is_undecided = "text", False

    def __init__(self, room: int, is_categorical: bool) -> None:
        self._codes = np.empty(room, np.int32)
        self._known = {"": -1}
        self._is_categorical = is_categorical

    def put(self, start: int, cells: NDArray[np.object_]) -> None:
        which, distinct = pd.factorize(cells)
        codes = [
            self._known.setdefault(word, len(self._known) - 1) for word in map(_word, distinct)
        ]
        self._codes[start : start + len(cells)] = np.array(codes, np.int32)[which]

    def finish(self, length: int) -> Any:
        words, codes = list(self._known)[1:], self._codes[:length]
        if not self._is_categorical:
            return np.array([*words, None], dtype=object)[codes].tolist()
        # Sorted categories make the table sort and group as its text would.
        categories = pd.Index(sorted(words), dtype=str)
        rank = np.append(categories.get_indexer(words), -1)
        narrow = rank.astype(np.min_scalar_type(-len(words) - 2))
        return pd.Categorical.from_codes(narrow[codes], categories, validate=False)


def _word(cell: str) -> str:
    """An accent is one character with its letter, whichever system wrote it."""
    return unicodedata.normalize("NFC", unguarded(cell.strip()))


class Values:
    """Numbers or dates. A column of times may be either until a cell shows which."""

    def __init__(self, room: int, is_time: bool) -> None:
        self.form, self.is_undecided = "number", is_time
        self._values: NDArray[Any] = np.empty(room)

    def decide(self, are_dates: bool | None) -> None:
        self.is_undecided = are_dates is None
        if are_dates:
            self.form = "date"
            self._values = np.full(len(self._values), np.datetime64("NaT", "ns"))

    def put(self, start: int, values: NDArray[Any]) -> None:
        if self.form == "number":
            self.is_undecided &= bool(np.isnan(values).all())
        self._values[start : start + len(values)] = values

    def finish(self, length: int) -> Any:
        values = self._values[:length]
        if self.form == "number":
            return values
        return pd.DatetimeIndex(
            values.view(np.int64), dtype="datetime64[ns, UTC]", copy=False
        ).array
