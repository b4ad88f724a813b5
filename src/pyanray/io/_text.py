"""Text files, whatever their encoding and line ends."""

import codecs
import re
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from pyanray.errors import InputError

File: TypeAlias = str | PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# Western text has lone accents. A run of them, or a UTF-8 pair, is some other encoding.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x9f].){3}")


def read_text(file: File, any_code_page: bool = False) -> str:
    """The text, with every line ending in a bare line feed.

    With `any_code_page`, a letter of an unknown one is replaced, and not an error.
    """
    try:
        data = Path(file).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file) from None
    encodings = [name for mark, name in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    if not encodings:
        encodings = ["utf-8-sig"] if _NOT_WESTERN.search(data) else ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        is_last_hope = any_code_page and encoding == encodings[-1]
        try:
            text = data.decode(encoding, "replace" if is_last_hope else "strict")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    remedy = "" if any_code_page else " in a known encoding; save it as CSV in UTF-8"
    raise InputError(f"is not a text file{remedy}", file)
