"""A short cut through pandas' C parser, for a block of lines with nothing unusual in it.

It refuses nothing and tolerates nothing: a block about which it has any doubt is left to the rules.
"""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Ints
from pyanray._vocabulary import MISSING
from pyanray.io._plain_dates import DATE_TEXT, plain_dates
from pyanray.io._rows import Header

Block = tuple[Ints, dict[int, Any]]
"""The line number of each row, and the values of the column at each place."""

# Not "category", for which pandas takes the id 007 for the number 7.
_DTYPES = {"text": object, "date": DATE_TEXT}
_BLANKS = [*{case(word) for word in MISSING for case in (str, str.upper, str.title)}, "NaN"]

# Before 3.1, pandas gets the last bit of a number right only if it is asked to.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def plain_block(
    header: Header, text: str, first_line: int, forms: Mapping[int, str], decimal_comma: bool
) -> Block | None:
    """`forms` has `text`, `number` or `date` for the place of each column that is wanted."""
    try:
        text, lines = _only_rows(header, text if text.endswith("\n") else text + "\n", first_line)
        frame = _split(header, text, forms, decimal_comma)
        if len(frame) != len(lines):  # a quoted cell runs over several
            return None
        return lines, {place: _values(frame[place], form) for place, form in forms.items()}
    except (ValueError, OverflowError):
        return None


def _only_rows(header: Header, text: str, first_line: int) -> tuple[str, Ints]:
    """Without the lines that the rules pass over, and the numbers of the others."""
    pieces, dropped, done, index = [], [], 0, 0
    for start, end in header.doubtful_lines(text):
        if not list(header.rows(text[start:end], first_line)):
            pieces.append(text[done:start])
            index += pieces[-1].count("\n") + 1
            dropped.append(index - 1)
            done = end
    lines = first_line + np.arange(index + text.count("\n", done))
    return "".join([*pieces, text[done:]]), np.delete(lines, dropped)


def _split(header: Header, text: str, forms: Mapping[int, str], decimal_comma: bool) -> Any:
    width, by_spaces = len(header.headings), header.delimiter == " "
    if text.startswith("\ufeff") or (decimal_comma and header.delimiter == ","):
        raise ValueError("pandas reads these its own way")
    first_row = text[: text.index("\n")].split(None if by_spaces else header.delimiter)
    places = range(max(width, len(first_row)))
    numeric = [place for place, form in forms.items() if form == "number"]
    frame = pd.read_csv(
        io.BytesIO(text.encode()),
        sep=r"\s+" if by_spaces else header.delimiter,
        names=places,
        dtype={i: _DTYPES.get(forms.get(i, ""), "S1") for i in places if i not in numeric},
        decimal="," if decimal_comma else ".",
        # Between spaces only a short row has an empty cell, which must not pass for a blank.
        na_values={place: [word for word in _BLANKS if word or not by_spaces] for place in numeric},
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        **_EXACT,
    )
    if any(_bytes(frame[place]).astype(bool).any() for place in places[width:]):
        raise ValueError("a row is too long")
    if by_spaces and frame[width - 1].isin(["", b""]).any():
        raise ValueError("a row is too short")
    return frame


def _bytes(column: pd.Series) -> Any:
    return np.asarray(column.to_numpy(), dtype=np.bytes_)


def _values(column: pd.Series, form: str) -> Any:
    if form == "text":
        return column.to_numpy()
    if form == "date":
        return plain_dates(_bytes(column))
    if column.dtype.kind not in "if" or np.isinf(column).any():
        raise ValueError("a cell is not a plain number")
    return column.to_numpy(float)
