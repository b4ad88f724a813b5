"""Text files, whatever their encoding and line ends."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO, TypeAlias

from pyanray.errors import InputError

File: TypeAlias = str | PathLike[str]

MOST_BYTES = 20 * 10**9
LARGEST_WORKBOOK = 10**9  # bytes, packed or unpacked
MOST_LINES = 500_000_000
LONGEST_LINE = 10_000_000  # characters

_BLOCK = 1 << 21
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# Western text has lone accents. A run of them, or a UTF-8 pair, is some other encoding.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x9f].){3}")
# Within a word, what Windows-1252 has for Ł, Ą, ł, ą, Ľ, ľ, Ť, ť and Ź is no letter.
_CENTRAL = re.compile(rb"[\xa3\xa5\xb3\xb9\xbc\xbe\x8d\x9d\x8f][a-z\xe0-\xfe]{2}")


class WorkbookError(InputError):
    """The file is a zip archive, as an xlsx workbook is. `content` is all of it."""

    content = b""


class TextFile:
    """A file whose encoding has been found, to be read in blocks as often as needed.

    With `any_code_page`, a letter of an unknown one is replaced, and not an error. `content`
    stands in for the file's own.
    """

    def __init__(
        self, file: File, any_code_page: bool = False, content: bytes | None = None
    ) -> None:
        self.file, self._held = file, content
        self.n_lines = self.n_characters = 0
        for decoding in self._decodings(any_code_page):
            self._encoding, self._errors = decoding
            if self._measure():
                self.is_garbled = self._errors == "replace"
                return
        remedy = "" if any_code_page else " in a known encoding; save it as CSV in UTF-8"
        raise InputError(f"is not a text file{remedy}", file)

    def blocks(self, first: int = _BLOCK, size: int = _BLOCK) -> Iterator[str]:
        """Whole lines, ended by bare line feeds: about `first` characters, then `size` each."""
        with self._open() as raw, io.TextIOWrapper(raw, self._encoding, self._errors) as stream:
            block = stream.read(first)
            while block := block + stream.readline(LONGEST_LINE + 1):
                if len(block) - block.rfind("\n", 0, -1) > LONGEST_LINE + 2:
                    cause = f"has a line beyond the limit of {LONGEST_LINE:,} characters"
                    raise InputError(cause, self.file)
                yield block.rstrip("\x1a")
                block = stream.read(size)

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            if self._held is None:
                with Path(self.file).open("rb") as stream:
                    if stream.seekable():
                        self._check_size(os.fstat(stream.fileno()).st_size)
                        yield stream
                        return
                    piped = io.BytesIO()  # a pipe can be read only once
                    while piped.write(stream.read(_BLOCK)):
                        self._check_size(piped.tell())
                    self._held = piped.getvalue()
            yield io.BytesIO(self._held)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", self.file) from None

    def _check_size(self, size: int) -> None:
        if size > MOST_BYTES:
            cause = f"is beyond the limit of {MOST_BYTES / 1e9:g} GB; split it into several"
            raise InputError(cause, self.file)

    def _decodings(self, any_code_page: bool) -> Iterator[tuple[str, str]]:
        """The encodings to try in turn, each with what to do about a bad byte."""
        start = self._start()
        if marked := [name for mark, name in _MARKS.items() if start.startswith(mark)]:
            encoding = marked[0]
        elif b"\0" in start[:2]:
            encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
        else:
            yield "utf-8-sig", "strict"
            encoding = self._code_page() or "utf-8-sig"
        yield encoding, "strict"
        if any_code_page:
            yield encoding, "replace"

    def _start(self) -> bytes:
        """The first bytes, unless they are a workbook's."""
        with self._open() as stream:
            start = stream.read(4)
            if start == _ZIP:
                error = WorkbookError("is not a text file, but a workbook or archive", self.file)
                error.content = start + stream.read(LARGEST_WORKBOOK)
                if len(error.content) > LARGEST_WORKBOOK:
                    limit = f"{LARGEST_WORKBOOK / 1e9:g} GB for a workbook"
                    raise InputError(f"is beyond the limit of {limit}; save it as CSV", self.file)
                raise error
        if start == _OLD_OFFICE:
            cause = "is an old .xls workbook, or one with a password; save it as plain xlsx or CSV"
            raise InputError(cause, self.file)
        return start

    def _code_page(self) -> str | None:
        page = "cp1252"
        with self._open() as stream:
            while data := stream.read(_BLOCK) + stream.readline(_BLOCK):
                if not data.isascii() and _NOT_WESTERN.search(data):
                    return None
                if not data.isascii() and _CENTRAL.search(data):
                    page = "cp1250"
        return page

    def _measure(self) -> bool:
        """Counts lines and characters, unless the file is no text in the present encoding."""
        self.n_lines, self.n_characters = 1, 0
        try:
            for block in self.blocks():
                if "\0" in block:
                    return False
                self.n_lines += block.count("\n")
                self.n_characters += len(block)
                if self.n_lines > MOST_LINES:
                    raise InputError(f"is beyond the limit of {MOST_LINES:,} lines", self.file)
        except UnicodeError:
            return False
        return True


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
