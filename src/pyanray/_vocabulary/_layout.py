"""The columns that a table may have, and which of them a heading names."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, Self

from pyanray._vocabulary._synonyms import SYNONYMS, VAGUE, letters
from pyanray._vocabulary._units import UNITS, standard_unit
from pyanray.rays import PHASES

_LONGEST_HEADING = 120
_BRACKETED = re.compile(r"(.+?)\s*[(\[{](.*)[)\]}]")
_BEFORE_UNIT = re.compile(r"[\s_]+in[\s_]+|[\s_/,.-]+|(?=[%°])")

OF_A_PICK = ("time", "sigma", "azimuth", "azimuth_sigma")


class Claim(IntEnum):
    """How surely a heading names a column. The least wins."""

    NAME = 0
    NAME_AND_SUFFIX = 1
    SYNONYM = 2
    VAGUE = 3


class Heading(NamedTuple):
    name: str
    """The column's, if it is known."""
    word: str
    """The letters and digits by which the heading calls it."""
    unit: str
    """As it is spelled."""
    claim: Claim


@dataclass(frozen=True)
class Layout:
    kinds: Mapping[str, str]
    """The kind of each column."""
    required: tuple[str, ...]
    is_closed: bool = False
    """Whether an unknown column of numbers is an error: it may be meant to change the result."""
    extras: tuple[str, ...] = ()
    """Columns whose look-alikes, such as `magnitude_type`, are no misspellings."""
    is_categorical: bool = False
    """Whether text repeats so much that it is kept as pandas categoricals."""
    sheets: tuple[str, ...] = ()
    """Words by which the title of a workbook's sheet shows that it holds this table."""

    def identify(self, heading: str) -> tuple[str, str]:
        """The column's name, which may be unknown, and its unit, which may be empty."""
        name, _, unit, _ = self.parse(heading)
        return name, standard_unit(unit, self.kinds[name]) if unit and name in self.kinds else unit

    def parse(self, heading: str) -> Heading:
        text, unit = plain_text(heading[:_LONGEST_HEADING]), ""
        if bracketed := _BRACKETED.fullmatch(text):
            text, unit = bracketed[1], bracketed[2].strip()
        whole = self._look_up(text, unit)
        if whole.name in self.kinds or unit or not text[:1].isalpha():
            return whole
        for gap in list(_BEFORE_UNIT.finditer(text))[:-5:-1]:
            found = self._look_up(text[: gap.start()], text[gap.end() :])
            kind = self.kinds.get(found.name, "text")
            if kind != "text" and standard_unit(found.unit, kind) in UNITS[kind]:
                return found._replace(claim=max(found.claim, Claim.NAME_AND_SUFFIX))
        return whole

    @cached_property
    def by_phase(self) -> Self | None:
        """For picks, the layout that has `p_time`, `s_sigma` and so on in place of `phase`."""
        if not {"phase", "time"} <= set(self.required):
            return None
        kinds = {name: kind for name, kind in self.kinds.items() if name not in ("phase", "time")}
        names = [name for name in OF_A_PICK if name in self.kinds]
        own = {f"{phase.lower()}_{name}": self.kinds[name] for phase in PHASES for name in names}
        required = tuple(name for name in self.required if name in kinds)
        return replace(self, kinds=kinds | own, required=required)

    def _look_up(self, text: str, unit: str) -> Heading:
        name, word = re.sub(r"[\s-]+", "_", text), letters(text)
        if name in self.kinds:
            return Heading(name, word, unit, Claim.NAME)
        if "*" in text and word in SYNONYMS["delta"]:  # Thomsen's delta* is another parameter
            return Heading(name, word, unit, Claim.NAME)
        name, claim = self._words.get(word, (name, Claim.NAME))
        return Heading(name, word, unit, claim)

    @cached_property
    def _words(self) -> dict[str, tuple[str, Claim]]:
        words: dict[str, tuple[str, Claim]] = {}
        own = {name: [letters(name)] for name in self.kinds}
        for claim, lists in (Claim.SYNONYM, own), (Claim.SYNONYM, SYNONYMS), (Claim.VAGUE, VAGUE):
            for name in self.kinds:
                words = dict.fromkeys(lists.get(name, ()), (name, claim)) | words
        return words


def plain_text(text: str) -> str:
    """In lower case, and without superscripts and other typography."""
    text = unicodedata.normalize("NFKC", text).strip().lower()
    return text.replace("^", "").replace("\N{MINUS SIGN}", "-")


_POINT = {"x": "length", "y": "length", "z": "length"}

RECEIVERS = Layout(
    {"receiver": "text", **_POINT},
    required=("receiver", "x", "y", "z"),
    sheets=("receiver", "station", "geophone", "sensor"),
)
SOURCES = Layout(
    {"source": "text", **_POINT, "t0": "time", "kind": "text", "status": "text"}
    | {"magnitude": "magnitude", "moment": "moment"},
    required=("source",),
    extras=("magnitude", "moment"),
    sheets=("source", "event", "shot", "perf"),
)
PICKS = Layout(
    dict.fromkeys(("source", "receiver", "phase"), "text")
    | {"time": "time", "sigma": "duration", "azimuth": "angle", "azimuth_sigma": "angle"},
    required=("source", "receiver", "phase", "time"),
    is_categorical=True,
    sheets=("pick", "arrival"),
)
STATION_TERMS = Layout(
    {"receiver": "text", "phase": "text", "term": "duration"},
    required=("receiver", "phase", "term"),
    sheets=("term", "static", "correction"),
)
