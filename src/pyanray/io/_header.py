"""A table's header: where it is, and which of its columns are known."""

import csv
import difflib
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from pyanray._vocabulary import (
    UNITS,
    Claim,
    Layout,
    Match,
    match_headings,
    plain_text,
    standard_unit,
    with_kind,
)
from pyanray.errors import InputError, some_of, suggest
from pyanray.io._cells import is_number
from pyanray.io._formulas import unguarded
from pyanray.io._rows import Header, split_lines
from pyanray.io._text import File
from pyanray.io._unstated_units import refuse_remarked_units

TITLE_LINES = 100  # that may stand above the header
MOST_COLUMNS = 16_384  # as in a spreadsheet

_DELIMITERS = ",;\t| "
_GLANCE = 10_000  # characters of a line, by which it is judged


def find_header(file: File, lines: list[str], layout: Layout) -> Header:
    """The line and the delimiter that give the most known columns, the required ones first."""
    best: tuple[tuple[int, ...], int, str] = ((), 0, ",")
    for number, line in enumerate(lines, start=1):
        if _is_row_under(best, lines, line, layout):
            break  # a later header would make titles of these rows
        for delimiter in _DELIMITERS:
            headings = _headings(line[:_GLANCE], delimiter)
            score = _score(headings, layout, delimiter, line.lstrip().startswith("#"))
            if score > best[0]:
                best = (score, number, delimiter)
    _, number, delimiter = best
    if not number:
        wanted = ", ".join(layout.required)
        if not any(line.strip() for line in lines):
            raise InputError(f"is empty; it needs a header with {wanted}, and rows", file)
        raise InputError(f"has no header with the columns {wanted}", file, 1)
    header = Header(file, number, delimiter, _headings(lines[number - 1], delimiter))
    if not 0 < len(header.headings) <= MOST_COLUMNS:
        raise header.error(f"the header is too long; the limit is {MOST_COLUMNS:,} columns")
    header = replace(header, units=_units(header, "".join(lines[number : number + 1]), layout))
    below = [line[:_GLANCE] for line in lines[number + bool(header.units) :] if line.strip()]
    rows = [_split(line, delimiter) for line in below if not line.lstrip().startswith("#")]

    def cells(place: int) -> list[str]:
        return [row[place] for row in rows if place < len(row)]

    remarks = [*lines[: number - 1], *takewhile(lambda line: line.lstrip()[0] == "#", below)]
    for place, heading in enumerate(header.headings):
        remarks += cells(place) if re.search(r"units?$", heading, re.IGNORECASE) else []
    return replace(
        header,
        remarks=tuple(remark[:_GLANCE] for remark in remarks),
        meanings=tuple(with_kind(header.headings, layout, cells)),
    )


def _is_row_under(
    found: tuple[tuple[int, ...], int, str], lines: list[str], line: str, layout: Layout
) -> bool:
    """Whether the line is a row of numbers, under a header that leaves nothing to ask."""
    score, number, delimiter = found
    if not score or score[0] < len(layout.required) or score[3] < 3 or line.lstrip()[:1] == "#":
        return False
    cells = _split(line[:_GLANCE], delimiter)
    is_as_wide = len(cells) == len(_headings(lines[number - 1][:_GLANCE], delimiter))
    return is_as_wide and all(cells) and any(re.fullmatch(r"[-+.,\d]*\d", cell) for cell in cells)


def _headings(line: str, delimiter: str) -> list[str]:
    text = line.lstrip("# ")
    if delimiter == " ":
        text = re.sub(r"(?<!\s)\s++(?=[(\[])", "", text)
    return [unguarded(cell) for cell in _split(text, delimiter)]


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(split_lines([line], delimiter), [])]
    except csv.Error:  # a cell is too long
        return []


def _score(
    headings: list[str], layout: Layout, delimiter: str, is_comment: bool
) -> tuple[int, ...]:
    """Empty for a line that has no known column."""
    names = {heading: layout.identify(heading)[0] for heading in set(headings)}
    known = set(names.values()) & layout.kinds.keys()
    if not known:
        return ()
    exact = {name for each, name in names.items() if layout.parse(each).claim < Claim.SYNONYM}
    # Synonyms are everyday words, which a title or a row may hold too.
    if any(map(is_number, headings)) or (delimiter == " " and 2 * len(known) < len(names)):
        known &= exact
    is_likely = len(known) > 1 or (delimiter != " " and bool(known & exact))
    n_required, n_unknown = len(known & set(layout.required)), len(set(names.values()) - known)
    return (n_required, is_likely, not is_comment, len(known), -n_unknown) if known else ()


def _units(header: Header, line: str, layout: Layout) -> tuple[str, ...]:
    """One for each heading, if the line under the header gives units, and otherwise none."""
    is_comment, width = line.lstrip().startswith("#"), len(header.headings)
    cells = _split(line.lstrip("# ") if is_comment else line, header.delimiter)
    cells = [cell.strip("()[]{} ") for cell in cells]
    if len(cells) > 1 and set("".join(cells)) == {"-"}:
        return ("",) * width
    layouts = [layout, layout.by_phase or layout]
    kinds = [
        next(filter(None, (each.kinds.get(each.identify(heading)[0]) for each in layouts)), "text")
        for heading in header.headings
    ]
    measured = [place for place, kind in enumerate(kinds) if kind != "text"]
    if header.delimiter == " " and len(cells) == len(measured):
        cells = [dict(zip(measured, cells, strict=True)).get(place, "") for place in range(width)]
    if len(cells) < width and (is_comment or header.delimiter == " "):
        return ()
    given = {i: cells[i] for i in measured if i < len(cells) and cells[i].strip("-")}
    units = {i: standard_unit(plain_text(cell[:40]), kinds[i]) for i, cell in given.items()}
    is_unit = [unit != "-" and unit in UNITS[kinds[i]] for i, unit in units.items()]
    has_values = any(re.match(r"[-+.,]*\d(?!/|$)|[02-9]$", cell) for cell in given.values())
    if not any(is_unit) or has_values:
        return ()
    return tuple(given.get(place, "") for place in range(width))


def match_columns(header: Header, layout: Layout) -> Match:
    """The known columns, if the required ones are there and no other looks like a slip."""
    match = match_headings(header.meanings or header.headings, layout, header.error, header.units)
    for name in match.layout.required:
        if name not in match.columns:
            has = some_of((heading[:40] for heading in header.headings if heading), 30)
            raise header.error(f"the column {name!r} is missing; the header has {has}")
    absent, layout = _absent(match), match.layout
    for heading in dict.fromkeys(header.headings):
        name = layout.identify(heading)[0]
        is_like = name not in layout.kinds and (
            difflib.get_close_matches(name, absent, cutoff=0.85 if match.is_by_phase else 0.75)
            or any(name.startswith(known + "_") for known in absent)
        )
        if is_like:
            raise _unknown_column(header, match, heading)
    refuse_remarked_units(header, match)
    return match


def refuse_unknown_numbers(header: Header, match: Match, cells: Sequence[list[str]]) -> None:
    used = {column.place for column in match.columns.values()}
    for place, heading in enumerate(header.headings):
        name = match.layout.identify(heading)[0]
        is_unknown = heading and place not in used and match.layout.kinds.get(name) != "text"
        if is_unknown and any(re.fullmatch(r"[-+.,\deE]*\d", cell) for cell in cells[place]):
            if name in match.columns:
                both = f"{match.columns[name].heading!r} and {heading!r}"
                raise header.error(f"the columns {both} could both be {name}; delete one")
            raise _unknown_column(header, match, heading)


def _absent(match: Match) -> list[str]:
    return [
        name for name in match.layout.kinds if name not in {*match.columns, *match.layout.extras}
    ]


def _unknown_column(header: Header, match: Match, heading: str) -> InputError:
    hint = suggest(match.layout.identify(heading)[0], _absent(match) or match.layout.kinds)
    return header.error(f"unknown column {heading!r}; {hint}")
