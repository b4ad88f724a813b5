"""From the columns that a user gave to ours: SI units, depth downward, a row for each pick."""

from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray._vocabulary import (
    SHOTS,
    WORDS,
    Column,
    Layout,
    Match,
    match_headings,
    on_days,
    standard_word,
    with_kind,
)
from pyanray.survey._by_phase import row_for_each_pick
from pyanray.survey._table import MISSING_COORDINATE, SENTINELS, Table, marks_missing


def in_our_terms(frame: Any, layout: Layout, name: str) -> Any:
    """A table in memory, with its headings read as a file's. One in our terms is not copied."""
    if not isinstance(frame, pd.DataFrame):
        return frame
    table, headings = Table(frame, name, ()), [str(heading) for heading in frame.columns]
    # Our very name for a column leaves nothing to ask of headings such as "x (old)".
    rivals = {each for each in headings if layout.identify(each)[0] in {*headings} - {each}}
    headings = ["" if each in rivals else each for each in headings]
    meanings = with_kind(headings, layout, lambda place: map(str, frame.iloc[:, place]))
    match = match_headings(meanings, layout, table.error)
    names = {column.place: name for name, column in match.columns.items()}
    is_ours = all(headings[place] == name for place, name in names.items())
    if is_ours and not match.is_by_phase and match.date is None:
        return frame
    frame = frame.set_axis([names.get(i, each) for i, each in enumerate(frame.columns)], axis=1)
    table = Table(frame, name, ())
    for each in match.columns:
        is_text = match.layout.kinds[each] == "time" and frame[each].dtype.kind == "O"
        if match.date is not None and is_text and table.has_dates(each):
            cells = on_days(table.cells(frame.columns[match.date]), table.cells(each))
            table.frame = table.frame.assign(**{each: [cell or None for cell in cells]})
    return tidy(table, match)


def tidy(table: Table, match: Match) -> pd.DataFrame:
    """The table has our names for its columns already."""
    frame = table.frame = table.frame.copy(deep=False)
    for name, column in match.columns.items():
        kind = match.layout.kinds[name]
        if column.factor != 1 and not (kind == "time" and table.has_dates(name)):
            frame[name] = _in_si(table, name, column, kind)
        if name in WORDS:
            frame[name] = _standard_words(frame[name], name)
        if column.word.endswith("tvdss") and (table.numbers(name) < 0).any():
            _check_subsea(table, name, column)
    source = match.columns.get("source")
    if source and source.word in SHOTS and "kind" in match.layout.kinds and "kind" not in frame:
        frame["kind"] = "shot"
    if "top" in match.columns and match.columns["top"].factor < 0:
        return _from_the_top_down(table)
    return row_for_each_pick(table, match.layout.is_categorical) if match.is_by_phase else frame


def _in_si(table: Table, name: str, column: Column, kind: str) -> Floats:
    given = table.frame[name]
    values = given.to_numpy() if given.dtype == float else table.numbers(name)
    with np.errstate(over="ignore"):
        scaled = values * column.factor + 0.0  # an elevation of 0 is no depth of -0
    table.refuse(np.isinf(scaled), f"{column.heading} is too large to be a usable number")
    # Once it is scaled, a marker of a missing value could no longer be told from a real one.
    if kind == "time" or name in ("x", "y", "z", "depth", "elevation"):
        is_pick = kind == "time" and name != "t0"
        markers = SENTINELS if kind == "time" else [MISSING_COORDINATE]
        what = "pick" if is_pick else "time" if kind == "time" else "coordinate"
        table.refuse(
            marks_missing(values) if is_pick else np.isin(values, markers),
            lambda row: f"{column.heading} = {values[row]:g} marks a missing {what}; leave it out",
        )
    return scaled


def _standard_words(given: pd.Series, name: str) -> pd.Series:
    is_categorical = isinstance(given.dtype, pd.CategoricalDtype)
    distinct = given.cat.categories if is_categorical else given.dropna().unique()
    words = {word: standard_word(name, str(word)) for word in distinct}
    if all(word == standard for word, standard in words.items()):
        return given
    if not is_categorical:
        return given.map(words)
    categories = pd.Index(sorted(set(words.values())), dtype=str)
    codes = np.append(categories.get_indexer(list(words.values())), -1).astype(np.int32)
    return pd.Series(pd.Categorical.from_codes(codes[given.array.codes], categories), given.index)


def _check_subsea(table: Table, name: str, column: Column) -> None:
    if not (table.numbers(name) > 0).any():
        raise table.error(
            f"{column.heading} is never positive, and programs differ on its sign; "
            "call it 'elevation' if it counts upward, or 'depth' if it counts downward"
        )


def _from_the_top_down(table: Table) -> pd.DataFrame:
    """Layers that are given by elevation may be listed from the deepest up."""
    top = table.frame["top"].to_numpy()
    if len(top) < 2 or not (top[1:] < top[:-1]).all():
        return table.frame
    if (top <= 0).all():
        raise table.error(
            "the elevations rise from row to row, as depths would; call the column 'top' if "
            "they are depths, or else list the layers from the highest down"
        )
    return table.frame.iloc[::-1]
