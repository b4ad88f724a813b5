"""An apostrophe before text that a spreadsheet would run as a formula, and off again."""

import re

from pyanray.io._cells import is_number

# Where spreadsheets split at semicolons, a cell may begin after one. Apostrophes that are there
# already get one more, so that taking one off always gives the text back.
_START = r"(?:^|(?<=;))"
_FORMULA = r"(?='*+(?:[\t\r\n]|[\s\"]*+[-=+@]))"
_NEEDS_GUARD = re.compile(_START + _FORMULA)
_GUARD = re.compile(_START + "'" + _FORMULA)


def guarded(text: str) -> str:
    """A number, such as the id -1, is no formula."""
    return text if is_number(text) or text == "-inf" else _NEEDS_GUARD.sub("'", text)


def unguarded(text: str) -> str:
    return _GUARD.sub("", text) if "'" in text else text
