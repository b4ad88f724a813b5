"""Finds the run blocks of a deck behind model records whose layout may not be known."""

import re

from pyanray.anray._block_reader import read_blocks, read_switches
from pyanray.anray._deck import SWITCHES, RunBlock
from pyanray.anray._records import DeckError, Records
from pyanray.io._text import File

_MAY_BEGIN_BLOCK = re.compile(r"^[^\S\n]*(?:[,/]|[+-]?[0-9]++(?![.EeDd]))", re.MULTILINE)
_CODE_THEN_END = re.compile(
    r"^ *-?[01][ ,]+[1-9][0-9]*(?:[ ,]+[1-9][0-9]*[ ,]+[123]\b)++.*\n\s*0[ ,]+0\b", re.MULTILINE
)


def find_blocks(text: str, file: File, after_model: int | None) -> tuple[int, list[RunBlock]]:
    """The first position from which blocks read through to the closing record, and the blocks.

    A fault in the first block must not pass it off as part of the model. So a line of all 18
    switches always begins a block, and a wave code followed by `0 0` always ends one.
    """
    first = after_model or 0
    starts = [line.start() for line in _MAY_BEGIN_BLOCK.finditer(text, first)]
    sure = next((at for at in starts if _has_all_switches(Records(text, file, at))), len(text))
    sure_line = Records(text, file, sure).line
    ending = _CODE_THEN_END.search(text, first)
    for start in starts:
        if start > sure or (ending and start > ending.start()):
            break
        try:
            blocks = read_blocks(Records(text, file, start))
        except DeckError:
            if start == sure:
                raise
            continue
        lines = [block._places["R1"][1] for block in blocks]
        if blocks and blocks[0].waves and (sure == len(text) or sure_line in lines):
            return start, blocks

    if after_model is not None:
        read_blocks(Records(text, file, after_model))  # its fault says the most
    if ending:
        records = Records(text, file, ending.start(), "R7")
        raise records.error("the run block that ends with this code cannot be read")
    records = Records(text, file, len(text.rstrip()), "R1")
    raise records.error("there is no run block with a wave code, 0 0, and then the closing 0 /")


def _has_all_switches(records: Records) -> bool:
    records.begin("R1")
    try:
        return records.numbers_left_on_line() == len(SWITCHES) and bool(read_switches(records))
    except DeckError:
        return False
