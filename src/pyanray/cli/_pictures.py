"""Figures as the contents of files. Nothing here imports matplotlib, which is slow to load."""

from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from pyanray.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg")


def check_picture_name(file: Path | None, what: str) -> None:
    if file and file.suffix.lower() not in _SUFFIXES:
        raise InputError(f"a {what}'s name must end in one of {', '.join(_SUFFIXES)}", file)


def picture(figure: "Figure", suffix: str = ".png") -> bytes:
    content = BytesIO()
    figure.savefig(content, format=suffix[1:].lower(), dpi=150)
    return content.getvalue()
