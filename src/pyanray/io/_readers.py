"""A reader for each table. Those that return pandas tables index them by line number."""

from pathlib import Path

import pandas as pd

from pyanray.errors import InputError, ModelError
from pyanray.io import _columns
from pyanray.io._model3d import read_model3d
from pyanray.io._tables import read_table
from pyanray.io._text import File
from pyanray.models import LayeredModel


def read_model(file: File) -> LayeredModel:
    """A table with the columns of `LayeredModel`, or the .npz file of a `Model3D`."""
    if Path(file).suffix.lower() == ".npz":
        return read_model3d(file)
    table = read_table(file, _columns.MODEL)
    try:
        return LayeredModel.from_frame(table)
    except ModelError as error:
        line = table.attrs["header"] if error.layer is None else int(table.index[error.layer - 1])
        raise InputError(error.cause, file, line) from None


def read_receivers(file: File) -> pd.DataFrame:
    """`receiver, x, y, z`."""
    return read_table(file, _columns.RECEIVERS)


def read_sources(file: File) -> pd.DataFrame:
    """`source, [x, y, z, t0, kind]`."""
    return read_table(file, _columns.SOURCES)


def read_picks(file: File) -> pd.DataFrame:
    """`source, receiver, phase, time, [sigma, azimuth, azimuth_sigma]`."""
    return read_table(file, _columns.PICKS)


def read_station_terms(file: File) -> pd.DataFrame:
    """`receiver, phase, term`, as an inversion writes them."""
    return read_table(file, _columns.STATION_TERMS)
