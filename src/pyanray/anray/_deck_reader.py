"""A whole deck, or only its run blocks."""

from pyanray.anray._block_finder import find_blocks
from pyanray.anray._block_reader import read_blocks, read_switches
from pyanray.anray._deck import Deck
from pyanray.anray._model_reader import read_model_records, with_unknown_layouts
from pyanray.anray._records import DeckError, Records
from pyanray.io import File, read_text


def read_deck(file: File, *, model: bool = True) -> Deck:
    """Reads Fortran list-directed input. A record whose meaning is not known is refused.

    With `model=False` the model's records are passed over, whatever their layout, and they and
    the header may be missing.
    """
    # Only the title and comments can be other than ASCII, so no code page changes a result.
    return parse_deck(read_text(file, any_code_page=True), file, model)


def parse_deck(text: str, file: File, with_model: bool = True) -> Deck:
    records = Records(text, file)
    with records.placing_errors():
        if not with_model:
            return _without_model(text, file)
        header = _read_header(records)
        model = read_model_records(records)
        _expect_block(Records(text, file, records.next_line))
        return Deck(model, tuple(read_blocks(records)), *header)


def _read_title(records: Records) -> str:
    records.begin("H1")
    title = records.string("the title", Deck.title).expandtabs()
    return "".join(letter if letter.isprintable() else " " for letter in title)


def _read_header(records: Records) -> tuple[str, int, int]:
    title = _read_title(records)
    records.begin("H2")
    return title, records.integer("INULL", 0), records.integer("ISURF", 0)


def _expect_block(records: Records) -> None:
    """Some of the records whose layout is not known stand between the model and the first block."""
    try:
        with records.placing_errors():
            if read_switches(records) is None:
                raise records.error("the deck is closed before its first run block")
    except DeckError as error:
        raise with_unknown_layouts(error) from None


def _without_model(text: str, file: File) -> Deck:
    records, after_model = Records(text, file), None
    try:
        _read_header(records)
        read_model_records(records)
        after_model = records.next_line
    except DeckError:
        pass
    start, blocks = find_blocks(text, file, after_model)
    title = _read_title(Records(text[:start], file)) if text[:start].strip() else Deck.title
    return Deck(None, tuple(blocks), title)
