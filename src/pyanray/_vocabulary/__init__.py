"""How people write tables: the names of columns, and the units and dates in them."""

from pyanray._vocabulary._dates import (
    MISSING,
    YEARS,
    Dates,
    Refuse,
    are_dates,
    is_day_first,
    may_be_clocks,
    on_days,
    parse_dates,
)
from pyanray._vocabulary._headings import Column, Match, fitting_layout, match_headings, with_kind
from pyanray._vocabulary._layout import (
    OF_A_PICK,
    PICKS,
    RECEIVERS,
    SOURCES,
    STATION_TERMS,
    Claim,
    Heading,
    Layout,
    plain_text,
)
from pyanray._vocabulary._synonyms import DEPTHS, ELEVATIONS, SHOTS, WORDS, letters, standard_word
from pyanray._vocabulary._units import UNITS, standard_unit

__all__ = [
    "DEPTHS",
    "ELEVATIONS",
    "MISSING",
    "OF_A_PICK",
    "PICKS",
    "RECEIVERS",
    "SHOTS",
    "SOURCES",
    "STATION_TERMS",
    "UNITS",
    "WORDS",
    "YEARS",
    "Claim",
    "Column",
    "Dates",
    "Heading",
    "Layout",
    "Match",
    "Refuse",
    "are_dates",
    "fitting_layout",
    "is_day_first",
    "letters",
    "match_headings",
    "may_be_clocks",
    "on_days",
    "parse_dates",
    "plain_text",
    "standard_unit",
    "standard_word",
    "with_kind",
]
