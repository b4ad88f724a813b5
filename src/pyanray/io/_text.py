"""Text files, whatever their encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO, TypeAlias

from pyanray.errors import InputError

File: TypeAlias = str | PathLike[str]

_BLOCK = 1 << 21

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# Western text has lone accents. A run of them, or a UTF-8 pair, is some other encoding.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x9f].){3}")


class TextFile:
    """A file whose encoding has been found, to be read in blocks as often as needed.

    With `any_code_page`, a letter of an unknown one is replaced, and not an error.
    """

    def __init__(self, file: File, any_code_page: bool = False) -> None:
        self.file = file
        self._piped: bytes | None = None
        for decoding in self._decodings(any_code_page):
            self._encoding, self._errors = decoding
            if (n_lines := self._count_lines()) is not None:
                self.n_lines = n_lines
                return
        remedy = "" if any_code_page else " in a known encoding; save it as CSV in UTF-8"
        raise InputError(f"is not a text file{remedy}", file)

    def blocks(self, first: int = _BLOCK, size: int = _BLOCK) -> Iterator[str]:
        """Whole lines, ended by bare line feeds: about `first` characters, then `size` each."""
        with self._open() as raw, io.TextIOWrapper(raw, self._encoding, self._errors) as stream:
            block = stream.read(first)
            while block := block + stream.readline():
                yield block.rstrip("\x1a")
                block = stream.read(size)

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            if self._piped is None:
                with Path(self.file).open("rb") as stream:
                    if stream.seekable():
                        yield stream
                        return
                    self._piped = stream.read()  # a pipe can be read only once
            yield io.BytesIO(self._piped)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", self.file) from None

    def _decodings(self, any_code_page: bool) -> Iterator[tuple[str, str]]:
        """The encodings to try in turn, each with what to do about a bad byte."""
        last_hope = "replace" if any_code_page else "strict"
        with self._open() as stream:
            start = stream.read(4)
        if marked := [name for mark, name in _MARKS.items() if start.startswith(mark)]:
            yield marked[0], last_hope
        elif b"\0" in start[:2]:
            yield "utf-16-be" if start[0] == 0 else "utf-16-le", last_hope
        else:
            yield "utf-8-sig", "strict"
            yield "cp1252" if self._may_be_western() else "utf-8-sig", last_hope

    def _may_be_western(self) -> bool:
        with self._open() as stream:
            while data := stream.read(_BLOCK) + stream.readline():
                if not data.isascii() and _NOT_WESTERN.search(data):
                    return False
        return True

    def _count_lines(self) -> int | None:
        """None if the file is no text in the present encoding."""
        count = 1
        try:
            for block in self.blocks():
                if "\0" in block:
                    return None
                count += block.count("\n")
        except UnicodeError:
            return None
        return count


class Lines:
    """A place in a file: the present `block` of whole lines, and the number of its `first`."""

    def __init__(self, text: TextFile, size: int) -> None:
        # A short first block shows what the columns hold at little cost.
        self._blocks = text.blocks(size // 128, size)
        self._ahead = ""
        self.block, self.first = "", 1

    def advance(self) -> bool:
        """Moves to the next block, if there is one."""
        self.first += self.block.count("\n")
        self.block = ""
        return self.extend()

    def extend(self) -> bool:
        """Adds the next block to this one, if there is one."""
        more, self._ahead = self._ahead or next(self._blocks, ""), ""
        self.block += more
        return bool(more)

    def take(self, count: int) -> list[str]:
        """Makes the first lines of the file the present block, and returns them."""
        while self.block.count("\n") < count and self.extend():
            pass
        *lines, self._ahead = (self.block + "\n").split("\n", count)
        self._ahead = self._ahead[:-1]
        self.block = self.block[: len(self.block) - len(self._ahead)]
        return lines


def read_text(file: File, any_code_page: bool = False) -> str:
    """The whole of a `TextFile`."""
    return "".join(TextFile(file, any_code_page).blocks())
