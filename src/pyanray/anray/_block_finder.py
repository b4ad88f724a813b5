"""Finds the run blocks of a deck behind model records whose layout may not be known."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import takewhile

from pyanray.anray._block_reader import read_blocks, read_code, read_switches
from pyanray.anray._deck import SWITCHES, RunBlock, Wave
from pyanray.anray._records import DeckError, Records
from pyanray.io import File

_MAY_BEGIN_BLOCK = re.compile(r"^[^\S\n]*(?:[,/]|[+-]?[0-9]++(?![.EeDd]))", re.MULTILINE)
_END_OF_CODES = re.compile(r"\s*(?:2\*0|0[\s,]+0|0\s*/)(?![0-9.]|[\s,]*[-+.0-9])")
_RECORDS_BEFORE_CODES = 4  # at least R1, R4, R5 and R6
_WHOLE_NUMBERS_THEN_SLASH = re.compile(r"\s*[,0-9][-+0-9*, \t]*/")
_HINT = "write all 18 switches on the first line of the first block"


def find_blocks(text: str, file: File, after_model: int | None) -> tuple[int, list[RunBlock]]:
    """The first position from which blocks read through to the closing record, and the blocks.

    The first block must not pass as part of the model, nor the model as part of it. So some lines
    always begin a block, and the first block never follows the end of another.
    """
    first = after_model or 0
    if _WHOLE_NUMBERS_THEN_SLASH.match(text, first) and _has_switches(Records(text, file, first)):
        return first, read_blocks(Records(text, file, first))
    starts = [line.start() for line in _MAY_BEGIN_BLOCK.finditer(text, first)]
    sure = next((at for at in starts if _has_all_switches(Records(text, file, at))), len(text))
    sure_line, ending = Records(text, file, sure).line, None
    for i, start in enumerate(starts):
        records = Records(text, file, start)
        blocks = read_blocks(records) if start == sure else _blocks_if_any(records)
        has_sure = sure == len(text) or sure_line in [_line(block, "R1") for block in blocks]
        if start == sure or (blocks and blocks[0].waves and has_sure):
            if (ending := _end_of_block(text[:start], file)) is not None:
                break
            if start not in (sure, first):
                if not _WHOLE_NUMBERS_THEN_SLASH.match(text, start):
                    cause = "this line may end the model or begin the run blocks"
                    raise Records(text, file, start, "R1").error(f"{cause}; {_HINT}")
                _check_only_start(blocks[0], (Records(text, file, at) for at in starts[i + 1 :]))
            return start, blocks

    if after_model is not None:
        read_blocks(Records(text, file, after_model))  # its fault says the most
    if ending is not None:
        records = Records(text, file, ending, "R7")
        raise records.error(f"the run block with this record cannot be read; to see why, {_HINT}")
    records = Records(text, file, len(text.rstrip()), "R1")
    raise records.error(
        "no run block can be read through to a wave code, 0 0, and then the closing 0 /; "
        f"to see why, {_HINT}"
    )


def _blocks_if_any(records: Records) -> list[RunBlock]:
    try:
        return read_blocks(records)
    except DeckError:
        return []


def _line(block: RunBlock, record: str) -> int:
    return block._places[record][1]


def _check_only_start(block: RunBlock, later: Iterable[Records]) -> None:
    """The model's last lines may read as the first switches, and shift the true ones."""
    for records in takewhile(lambda records: records.line < _line(block, "R4"), later):
        others = _blocks_if_any(replace(records))
        if others and _line(others[0], "R4") == _line(block, "R4"):
            records.begin("R1")
            cause = f"the run blocks may begin here or on line {_line(block, 'R1')}"
            raise records.error(f"{cause}; {_HINT}")


def _end_of_block(text: str, file: File) -> int | None:
    """Where the last lines have a wave code or `0 0`. A code's own angles may follow it."""
    lines = [line.start() for line in re.finditer(r"^.*\S", text, re.MULTILINE)]
    if len(lines) > _RECORDS_BEFORE_CODES and _END_OF_CODES.match(text, lines[-1]):
        return lines[-1]
    return next((at for at in lines[:-5:-1] if _is_code(Records(text, file, at))), None)


def _is_code(records: Records) -> bool:
    line = records.line
    try:
        kc, code = read_code(records) or (0, ())
        Wave(code)
    except DeckError:
        return False
    return abs(kc) <= 1 and records.line == line and not records.numbers_left_on_line()


def _has_all_switches(records: Records) -> bool:
    return records.numbers_left_on_line() == len(SWITCHES) and _has_switches(records)


def _has_switches(records: Records) -> bool:
    try:
        return read_switches(records) is not None
    except DeckError:
        return False
