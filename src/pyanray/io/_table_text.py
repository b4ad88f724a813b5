"""A table as the text of a CSV file."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyanray.io._formulas import guarded

_ROWS_AT_ONCE = 20_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def table_text(table: pd.DataFrame) -> str:
    """CSV at full precision, with dates in ISO 8601, and no text that could run as a formula."""
    return "".join(table_pieces(table))


def table_pieces(tables: pd.DataFrame | Iterable[pd.DataFrame]) -> Iterator[str]:
    """`table_text` a little at a time, of one table or of its parts as they come."""
    for number, table in enumerate([tables] if isinstance(tables, pd.DataFrame) else tables):
        if number == 0:
            yield ",".join(quoted(guarded(str(name))) for name in table.columns) + "\n"
        writers = [_writer(column) for _, column in table.items()]
        for start in range(0, len(table), _ROWS_AT_ONCE):
            columns = [write(slice(start, start + _ROWS_AT_ONCE)) for write in writers]
            if len(columns) == 1:  # an empty line would be no row
                columns = [[cell or '""' for cell in columns[0]]]
            yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _writer(column: pd.Series) -> Callable[[slice], list[str]]:
    """What gives the cells of some rows."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        words = np.array([*_cells(column.cat.categories.to_series()), ""], dtype=object)
        codes = column.array.codes
        return lambda rows: words[codes[rows]].tolist()
    return lambda rows: _cells(column.iloc[rows])


def _cells(column: pd.Series) -> list[str]:
    """Each distinct value is spelled once, since finding a float's shortest digits is slow."""
    words: list[Any]
    if column.dtype == np.float64:
        codes, bits = pd.factorize(column.to_numpy().view(np.int64))  # -0.0 is not 0.0
        words = list(map(repr, bits.view(np.float64).tolist()))
    elif pd.api.types.is_datetime64_any_dtype(column):
        codes, dates = pd.factorize(pd.to_datetime(column, utc=True).dt.tz_localize(None))
        words = np.datetime_as_string(dates.to_numpy("datetime64[ns]"), timezone="UTC").tolist()
    else:
        codes, texts = pd.factorize(column.astype(str))
        words = [quoted(guarded(text)) for text in texts.tolist()]
    codes[column.isna().to_numpy()] = -1
    return list(np.array([*words, ""], dtype=object)[codes].tolist())


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
