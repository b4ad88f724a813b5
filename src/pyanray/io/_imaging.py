"""Tables of discrete fractures, and the files of an image."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from pyanray._vocabulary import SOURCES, Layout
from pyanray.errors import InputError
from pyanray.io._atomic import Content
from pyanray.io._bundle import Bundle, write_bundle
from pyanray.io._tables import read_table
from pyanray.io._text import File
from pyanray.survey import Table
from pyanray.waveforms import FAULT_ANGLES, FORCES, DiscreteFracture
from pyanray.waveforms.imaging import FractureImage

IMAGE_FILES = ("image.npz", "ridges.csv", "events.csv", "statuses.csv", "summary.json")

_ENDS, _COMPLIANCES = ("x1", "z1", "x2", "z2"), ("bn", "bt")
_OF_RIDGES = dict.fromkeys(("x", "z", "length", "width", "east", "north"), "length")


class _FractureLayout(Layout):
    """A fracture's compliance has one unit, which is not that of a rock's."""

    def identify(self, heading: str) -> tuple[str, str]:
        name, unit = super().identify(heading)
        if name in _COMPLIANCES and unit:
            return (name, "") if unit == "m/pa" else (f"{name} in {unit}", "")
        return name, unit


_FRACTURES = _FractureLayout(
    dict.fromkeys(_ENDS, "length")
    | dict.fromkeys((*_COMPLIANCES, "strength"), "number")
    | {**_OF_RIDGES, "dip": "angle", "fracture": "text", "ridge": "text"},
    required=_ENDS,
    is_closed=True,
)
_SOURCES = replace(
    SOURCES,
    kinds={
        **SOURCES.kinds,
        **dict.fromkeys(FORCES, "number"),
        **dict.fromkeys(FAULT_ANGLES, "angle"),
    },
)


def read_fractures(file: File) -> list[DiscreteFracture]:
    """The fractures of a table `x1, z1, x2, z2, [bn, bt]`, with x along the section.

    Parameters
    ----------
    file : str or path
        Ends are in metres, and compliances in m/Pa. A blank `bn` cannot open, and a blank `bt`
        slides freely.

    Returns
    -------
    list of DiscreteFracture
        One for each row.
    """
    table = Table(read_table(file, _FRACTURES), "fractures", _ENDS)
    ends = np.column_stack([table.numbers(name, required=True) for name in _ENDS])
    fractures = []
    for row, values in enumerate(np.column_stack([ends, *map(table.numbers, _COMPLIANCES)])):
        x1, z1, x2, z2, *given = values.tolist()
        known = {k: v for k, v in zip(_COMPLIANCES, given, strict=True) if not np.isnan(v)}
        try:
            fractures.append(DiscreteFracture((x1, z1), (x2, z2), **known))
        except InputError as error:
            raise table.error(error.cause.replace(", or 0 or inf", ""), row) from None
    return fractures


def read_line_sources(file: File) -> pd.DataFrame:
    """`source, x, y, z, [moment, fx, fy, fz]`."""
    return read_table(file, _SOURCES)


def write_image(
    image: FractureImage,
    directory: File,
    threshold: float | None = None,
    signed: bool = False,
    *,
    extras: Mapping[str, Content] | None = None,
    inputs: Collection[File] = (),
) -> None:
    """Writes image.npz, ridges.csv, events.csv, statuses.csv and summary.json, and any extras.

    Parameters
    ----------
    image : FractureImage
        Such as `waveforms.image_fractures` returns.
    directory : str or path
        The folder to write in.
    threshold, signed
        As for the image's `ridges`.
    extras : mapping, optional
        The contents of more files, by name.
    inputs : collection of str or path, optional
        Files that must not be replaced.
    """
    ridges = image.ridges(threshold, signed)
    names = ("strength", "signed", "illumination")
    arrays = {name: getattr(image, name).astype(np.float32) for name in names}
    content = npz(x=image.section.x, z=image.section.z, **arrays)
    summary = image.summary | {"threshold": threshold or image.threshold, "ridges": len(ridges)}
    summary["ridges_of"] = "signed" if signed else "strength"
    tables = {"ridges": ridges, "events": image.events, "statuses": image.statuses}
    contents = {"image.npz": content, **(extras or {})}
    write_bundle(Bundle(tables, summary), directory, contents, inputs, ["image.png"])


def npz(**arrays: Any) -> bytes:
    content = BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()
