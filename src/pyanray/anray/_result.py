"""The result of running a deck, in each form that it can take."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from pyanray.anray._deck import Deck
from pyanray.anray._ground import Ground
from pyanray.anray._log import log_text, warnings_of
from pyanray.anray._lu1 import Lu1
from pyanray.anray._lu2 import Lu2
from pyanray.anray._outputs import lu1_of, lu2_of, table_of
from pyanray.anray._traced import TracedBlock
from pyanray.errors import Finding


@dataclass(frozen=True, eq=False)
class DeckResult:
    """In km, s, g/cm3 and radians. Times include the origin time TSOUR."""

    deck: Deck
    _ground: Ground = field(repr=False)
    _blocks: list[TracedBlock] = field(repr=False)

    @cached_property
    def lu1(self) -> Lu1:
        return lu1_of(self._blocks)

    @cached_property
    def lu2(self) -> Lu2:
        """A block with MDIM = 0 has no arrivals here, as in ANRAY."""
        return lu2_of(self.deck.title, self._blocks)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each arrival, each ray of a fan and each missed receiver, at full precision."""
        return table_of(self._blocks)

    @cached_property
    def warnings(self) -> list[Finding]:
        """Missed receivers, skipped waves, and whatever else is not as the deck asks."""
        return [text for block in self._blocks for text in warnings_of(self._ground, block)]

    @cached_property
    def log(self) -> str:
        return log_text(self.deck.title, self._ground, self._blocks)
