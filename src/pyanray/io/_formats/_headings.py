"""Tables whose columns have spellings of their own, beyond the usual synonyms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import pandas as pd

from pyanray._vocabulary import Claim, Heading, Layout, letters
from pyanray.io._tables import read_table
from pyanray.io._text import File

Columns: TypeAlias = Mapping[str, tuple[str, str]]
"""For each column: its kind, and its spellings in small letters, with spaces between."""


@dataclass(frozen=True)
class Spelled(Layout):
    spellings: Mapping[str, tuple[str, Claim]] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Columns, required: tuple[str, ...], sheets: tuple[str, ...] = ()) -> Self:
        """The first spelling of a column prevails over the others."""
        spellings = {
            word: (name, Claim.SYNONYM if place else Claim.NAME)
            for name, (_, words) in columns.items()
            for place, word in enumerate(words.split())
        }
        kinds = {name: kind for name, (kind, _) in columns.items()}
        extras = tuple(kinds.keys() - {"kind"})  # a slip in that would turn shots into events
        return cls(kinds, required, extras=extras, sheets=sheets, spellings=spellings)

    def _look_up(self, text: str, unit: str) -> Heading:
        if (word := letters(text)) in self.spellings:
            name, claim = self.spellings[word]
            return Heading(name, word, unit, claim)
        return super()._look_up(text, unit)


def read_columns(file: File, columns: Columns) -> pd.DataFrame:
    """All of them are required."""
    return read_table(file, Spelled.of(columns, tuple(columns)))
