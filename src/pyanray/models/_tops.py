"""Formation tops, checked."""

from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.errors import InputError, suggest

COLUMNS = ("top", "name", "clay_kerogen")


class Tops:
    """From depths or a table. One read from a file has `attrs["file"]`, and is indexed by line."""

    def __init__(self, tops: Any) -> None:
        try:
            table = pd.DataFrame(tops if hasattr(tops, "columns") else _as_columns(tops))
            numbers = table.reindex(columns=["top", "clay_kerogen"]).to_numpy(float)
        except (TypeError, ValueError):
            raise InputError("tops must be depths, or a table with a column 'top'") from None
        self._file = tops.attrs.get("file") if isinstance(tops, pd.DataFrame) else None
        self._lines = table.index
        for column in table.columns.difference(COLUMNS):
            raise InputError(f"tops have no column {column!r}; {suggest(column, COLUMNS)}")
        if "top" not in table or table.empty:
            raise InputError("there are no tops; give the depth of at least one", self._file)
        self.depth: Floats = numbers[:, 0]
        self.clay: Floats = numbers[:, 1]
        names = table.get("name", [None] * len(table))
        self.names = ["" if pd.isna(name) else str(name) for name in names]
        self._check()

    def label(self, row: int) -> str:
        return f"{row + 1} ({self.names[row]})" if self.names[row] else f"{row + 1}"

    def error(self, row: int, cause: str) -> InputError:
        line = int(self._lines[row]) if self._file else None
        return InputError(f"layer {self.label(row)}: {cause}", self._file, line)

    def _check(self) -> None:
        above = -np.inf
        for row, (depth, clay) in enumerate(zip(self.depth, self.clay, strict=True)):
            if not np.isfinite(depth):
                raise self.error(row, "its top has no depth; fill it in, or delete the row")
            if depth <= above:
                cause = f"top = {depth:g} m is not below the previous top, {above:g} m"
                raise self.error(row, f"{cause}; list depths, positive down, shallowest first")
            if clay < 0 or clay > 1:
                cause = f"clay_kerogen = {clay:g} is not a fraction from 0 to 1"
                raise self.error(row, f"{cause}; for per cent, head the column 'clay_kerogen (%)'")
            above = depth


def _as_columns(tops: Any) -> dict[str, Any]:
    return tops if isinstance(tops, dict) else {"top": np.atleast_1d(tops)}
