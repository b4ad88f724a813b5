"""Tables whose columns go by several names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from pyanray.errors import InputError
from pyanray.io._columns import Layout
from pyanray.io._tables import read_table
from pyanray.io._text import File

Columns: TypeAlias = Mapping[str, tuple[str, str]]
"""For each column: its kind, and its spellings, the likeliest first, with spaces between."""


@dataclass(frozen=True)
class _Spelled(Layout):
    """Knows each heading by the spelling that it has, and as text if `kinds` says so."""

    spellings: Layout = field(default_factory=lambda: Layout({}, ()))
    units: dict[str, str] = field(default_factory=dict)
    """Filled with those that it meets."""

    def identify(self, heading: str) -> tuple[str, str]:
        name, unit = self.spellings.identify(heading)
        if name not in self.kinds:
            return "", ""
        if unit:
            self.units[name] = unit
        return name, "" if self.kinds[name] == "text" else unit


def find_columns(file: File, columns: Columns) -> dict[str, str]:
    """The spelling of each column that the file has."""
    spellings = _spellings(columns)
    as_text = dict.fromkeys(spellings.kinds, "text")
    present = read_table(file, _Spelled(as_text, (), extras=tuple(as_text), spellings=spellings))
    found = {
        name: [word for word in words.split() if word in present]
        for name, (_, words) in columns.items()
    }
    return {name: words[0] for name, words in found.items() if words}


def read_columns(file: File, columns: Columns, required: tuple[str, ...] = ()) -> pd.DataFrame:
    """`attrs["with_units"]` lists the columns whose headings give a unit."""
    found = find_columns(file, columns)
    for name in required:
        if name not in found:
            spellings = ", ".join(columns[name][1].split())
            raise InputError(f"the column {name!r} is missing; it may be headed {spellings}", file)
    kinds = {word: columns[name][0] for name, word in found.items()}
    layout = _Spelled(kinds, tuple(kinds), spellings=_spellings(columns))
    table = read_table(file, layout)[list(kinds)].set_axis(list(found), axis="columns")
    table.attrs["with_units"] = [name for name, word in found.items() if word in layout.units]
    return table


def _spellings(columns: Columns) -> Layout:
    return Layout({word: kind for kind, words in columns.values() for word in words.split()}, ())
