"""A table's header: where it is, and which of its columns are known."""

import difflib
import re
from collections.abc import Sequence

from pyanray.errors import InputError, suggest
from pyanray.io._columns import UNITS, Layout
from pyanray.io._rows import Header, split_lines
from pyanray.io._text import File

TITLE_LINES = 100  # that may stand above the header

_DELIMITERS = ",;\t| "


def find_header(file: File, lines: list[str], layout: Layout) -> Header:
    """The line and the delimiter that give the most known columns, the required ones first."""
    best: tuple[tuple[int, ...], int, str, list[str]] = ((0,), 0, ",", [])
    for number, line in enumerate(lines, start=1):
        is_comment = line.lstrip().startswith("#")
        for delimiter in _DELIMITERS:
            text = line.lstrip("# ")[:10_000]
            if delimiter == " ":
                text = re.sub(r"\s+(?=[(\[])", "", text)
            headings = [cell.strip() for cell in next(split_lines([text], delimiter), [])]
            names = {layout.identify(heading)[0] for heading in headings}
            known = len(names & layout.kinds.keys())
            score = (len(names & set(layout.required)), not is_comment, known, known - len(names))
            if known and score > best[0]:
                best = (score, number, delimiter, headings)
    if not best[1]:
        wanted = ", ".join(layout.required)
        if not any(line.strip() for line in lines):
            raise InputError(f"is empty; it needs a header with {wanted}, and rows", file)
        raise InputError(f"has no header with the columns {wanted}", file, 1)
    return Header(file, *best[1:])


def match_columns(header: Header, layout: Layout) -> dict[str, int]:
    """The place of each known column."""
    names = [layout.identify(heading)[0] for heading in header.headings]
    for name in layout.required:
        if name not in names:
            has = ", ".join(filter(None, header.headings))
            raise header.error(f"the column {name!r} is missing; the header has {has}")
    absent = _absent(header, layout)
    for place, name in enumerate(names):
        if name in layout.kinds:
            if name in names[:place]:
                raise header.error(f"the column {name!r} appears twice")
        elif difflib.get_close_matches(name, absent, cutoff=0.75) or any(
            name.startswith(known + "_") for known in absent
        ):
            raise _unknown_column(header, layout, place)
    return {name: place for place, name in enumerate(names) if name in layout.kinds}


def refuse_unknown_numbers(header: Header, layout: Layout, cells: Sequence[list[str]]) -> None:
    for place, heading in enumerate(header.headings):
        name = layout.identify(heading)[0]
        is_unknown = name and name not in layout.kinds
        if is_unknown and any(re.fullmatch(r"[-+.,\deE]*\d", cell) for cell in cells[place]):
            raise _unknown_column(header, layout, place)


def unit_factor(header: Header, layout: Layout, place: int) -> float:
    """What takes a known column to SI units."""
    name, unit = layout.identify(header.headings[place])
    units = UNITS[layout.kinds[name]]
    if unit and unit not in units:
        raise header.error(f"unknown unit {unit!r} for {name}; choose from {', '.join(units)}")
    return units.get(unit, 1)


def _absent(header: Header, layout: Layout) -> list[str]:
    names = {layout.identify(heading)[0] for heading in header.headings}
    return [name for name in layout.kinds if name not in {*names, *layout.extras}]


def _unknown_column(header: Header, layout: Layout, place: int) -> InputError:
    heading = header.headings[place]
    hint = suggest(layout.identify(heading)[0], _absent(header, layout) or layout.kinds)
    return header.error(f"unknown column {heading!r}; {hint}")
