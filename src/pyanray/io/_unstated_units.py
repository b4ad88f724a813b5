"""Columns with no unit of their own, in a table that hints at another than ours."""

import re
from collections.abc import Iterator
from functools import lru_cache

from pyanray._vocabulary import Match, plain_text, standard_unit
from pyanray.io._rows import Header

# The units that no later check could tell from ours, and the kinds of column that they measure.
_KINDS = {
    **dict.fromkeys(("ft", "usft", "km"), ("length",)),
    "ft/s": ("speed",),
    "ms": ("time", "duration"),
}
_OURS = {"length": "m", "speed": "m/s", "time": "s", "duration": "s"}
# As in "depths in feet", "units: km", "(ms)" or a cell to itself, but not "spacing 50 ft".
_STATED = re.compile(
    r"(?:\bin|\bunits?\b(?: are|\W*))\s*\b(?:us (?:survey )?)?([a-z/]+)(?![\w/-]|\.? ?\d)"
    r"|(?:^|(?<=[(\[,;|:=\t#]))\s*(?:us (?:survey )?)?([a-z/]+)\.?(?= *(?:$|[)\],;|\t]))"
)
_NAMES = re.compile(r"(?<!IN )\b(?:MS|KM)\b|\bFt\.? [A-Z]")  # microseismic, initials, a fort


@lru_cache(maxsize=1024)
def doubtful_unit(text: str) -> str | None:
    """Our spelling of it, if the text is one of the units above."""
    units = (standard_unit(plain_text(text), kind) for kind in _OURS)
    return next((unit for unit in units if unit in _KINDS), None)


def refuse_remarked_units(header: Header, match: Match) -> None:
    """A remark does not say which columns it means, so the headings have to."""
    used = {column.unit for column in match.columns.values()}
    for remark in header.remarks:
        for words in _STATED.findall(plain_text(_NAMES.sub("_", remark))):
            unit = doubtful_unit("".join(words))
            if unit and not {unit, unit.replace("ft", "usft")} & used:
                for heading, ours in _bare(match, unit):
                    cause = f"{remark.strip(' #,;')[:60]!r} speaks of {unit}, but {heading!r} has"
                    remedy = f"write '{heading} ({unit})' or '{heading} ({ours})', and so on"
                    raise header.error(f"{cause} no unit; {remedy}")


def mixed_units(match: Match, dated: list[str]) -> list[str]:
    """A warning for the columns that are read in our units, beside one that is not."""
    units = {column.unit for column in match.columns.values()} & _KINDS.keys()
    units |= {"ft"} if "ft/s" in units else set()
    bare = {heading: (ours, unit) for unit in sorted(units) for heading, ours in _bare(match, unit)}
    for name in dated:
        bare.pop(match.columns[name].heading, None)
    return [
        f"{heading!r} has no unit and is read in {ours}; if it is in {unit} too, "
        f"write '{heading} ({unit})'"
        for heading, (ours, unit) in bare.items()
    ]


def _bare(match: Match, unit: str) -> Iterator[tuple[str, str]]:
    """The heading and our unit, of each column that could be in that unit and states none."""
    for name, column in match.columns.items():
        if not column.unit and (kind := match.layout.kinds[name]) in _KINDS[unit]:
            yield column.heading, _OURS[kind]
