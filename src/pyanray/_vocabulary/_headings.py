"""Which column of a layout each heading of a table gives, in a file or in memory."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from pyanray._vocabulary._layout import Claim, Layout, plain_text
from pyanray._vocabulary._synonyms import DATES, ELEVATIONS, MINUTES, standard_word
from pyanray._vocabulary._units import UNITS, direction, standard_unit
from pyanray.errors import InputError

Fault = Callable[[str], InputError]
"""Makes the error for a cause that lies in the header."""


@dataclass(frozen=True)
class Column:
    place: int
    heading: str
    word: str
    unit: str
    factor: float
    """What takes it to SI units. It is negative for an elevation."""


@dataclass(frozen=True)
class Match:
    layout: Layout
    """That which was asked for, or its `by_phase`."""
    columns: dict[str, Column]
    is_by_phase: bool
    date: int | None
    """The place of the dates that times of day need."""


def match_headings(
    headings: Sequence[str], layout: Layout, fault: Fault, units: Sequence[str] = ()
) -> Match:
    """`units` are those of a row under the header. A column that is missing is no error here."""
    used = fitting_layout(headings, layout)
    words = [used.parse(heading).word for heading in headings]
    dates = [place for place, word in enumerate(words) if word in DATES]
    columns = {}
    for name, places in _claims(headings, used, has_dates=len(dates) == 1).items():
        first, *others = (headings[place] for place in places)
        if others and plain_text(first) == plain_text(others[0]):
            raise fault(f"the column {name!r} appears twice")
        if others:
            cause = f"the columns {first!r} and {others[0]!r} could both be {name}"
            raise fault(f"{cause}; delete one, or call the right one {name!r}")
        below = plain_text(units[places[0]]) if units else ""
        columns[name] = _column(places[0], first, below, used, fault)
    minutes = [heading for heading, word in zip(headings, words, strict=True) if word in MINUTES]
    if minutes and any(used.kinds[name] == "time" for name in columns):
        raise fault(f"{minutes[0]!r} would be left out of the times; put each time in one column")
    if used is not layout:
        _check_phases(columns, layout, fault)
    return Match(used, columns, used is not layout, dates[0] if len(dates) == 1 else None)


def with_kind(
    headings: Sequence[str], layout: Layout, cells: Callable[[int], Iterable[str]]
) -> list[str]:
    """A lone "type" is called "kind" if its cells name shots, which must not pass for events."""
    places = [i for i, heading in enumerate(headings) if layout.parse(heading).name == "kind"]
    is_vague = len(places) == 1 and layout.parse(headings[places[0]]).claim == Claim.VAGUE
    if is_vague and any(standard_word("kind", cell) == "shot" for cell in cells(places[0])):
        return ["kind" if i in places else heading for i, heading in enumerate(headings)]
    return list(headings)


def fitting_layout(headings: Sequence[str], layout: Layout) -> Layout:
    """The layout, or its `by_phase` if that is how the headings give picks."""
    if layout.by_phase is None:
        return layout
    claims = {each.name: each.claim for each in map(layout.parse, headings)}
    if "phase" in claims and ("time" in claims or claims["phase"] < Claim.VAGUE):
        return layout
    kinds = (layout.by_phase.kinds.get(layout.by_phase.identify(each)[0]) for each in headings)
    return layout.by_phase if "time" in kinds else layout


def _claims(headings: Sequence[str], layout: Layout, has_dates: bool) -> dict[str, list[int]]:
    """For each column, the places of the headings that have the best claim to it."""
    claims: dict[str, dict[Claim, list[int]]] = {}
    for place, heading in enumerate(headings):
        if (name := layout.identify(heading)[0]) in layout.kinds:
            parsed = layout.parse(heading)
            claim = parsed.claim if parsed.name == name else Claim.NAME
            claims.setdefault(name, {}).setdefault(claim, []).append(place)
    # In a table that was written for us, a vague heading such as "type" is the user's own.
    is_ours = all(min(claims.get(name, [Claim.VAGUE])) < Claim.SYNONYM for name in layout.required)
    return {
        name: places[min(places)]
        for name, places in claims.items()
        if min(places) < Claim.VAGUE or not is_ours or (has_dates and layout.kinds[name] == "time")
    }


def _column(place: int, heading: str, below: str, layout: Layout, fault: Fault) -> Column:
    (name, unit), parsed = layout.identify(heading), layout.parse(heading)
    kind = layout.kinds[name]
    if below and kind != "text":
        other = layout.identify(f"{name} ({below})")[1]
        if unit and other and unit != other:
            raise fault(f"{heading!r} has another unit, {below!r}, on the row below; keep one")
        unit = unit or other
    if unit and kind != "text" and (unit := standard_unit(unit, kind)) not in UNITS[kind]:
        raise fault(f"unknown unit {unit!r} for {name}; choose from {', '.join(UNITS[kind])}")
    factor = UNITS[kind].get(unit, 1)
    if name in ("z", "top", "depth", "elevation"):
        is_up = name == "elevation" or parsed.word in ELEVATIONS
        by_word = -1 if is_up else int(name == "depth" or "depth" in parsed.word)
        ways = {by_word, direction(parsed.unit), direction(below)} - {0}
        if len(ways) > 1:
            raise fault(f"{heading!r} counts both up and down; call it depth or elevation")
        factor *= min(ways, default=1)
    return Column(place, heading, parsed.word, unit, factor)


def _check_phases(columns: dict[str, Column], long: Layout, fault: Fault) -> None:
    own = {name: name.split("_", 1) for name in columns if name not in long.kinds}
    for name, (phase, quantity) in own.items():
        heading = columns[name].heading
        if f"{phase}_time" not in columns:
            raise fault(f"{heading!r} has no column of {phase.upper()} times beside it")
        kin = [columns[other] for other, (_, each) in own.items() if each == quantity]
        if not columns[name].unit and (scaled := [each for each in kin if each.factor != 1]):
            cause = f"{scaled[0].heading!r} has a unit, and {heading!r} has none"
            raise fault(f"{cause}; give each its own")
        is_alone = [each for _, each in own.values()].count(quantity) == 1
        if is_alone and long.identify(heading) == (quantity, "s"):
            remedy = "add the column 'phase'" if quantity == "time" else f"{quantity + ' (s)'!r}"
            cause = f"the s of {heading!r} could be the phase or the unit"
            raise fault(f"{cause}; write {'S_' + quantity!r}, or {remedy}")
