"""A reader for each table. Those that return pandas tables index them by line number.

Receivers, sources and picks may also be in another program's format, known by its content.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pyanray._types import Progress, quiet
from pyanray._vocabulary import PICKS, RECEIVERS, SOURCES, STATION_TERMS
from pyanray.errors import InputError, ModelError
from pyanray.io import _columns
from pyanray.io._formats._positions import read_positions
from pyanray.io._formats._recognise import read_foreign
from pyanray.io._formats._records import announce
from pyanray.io._model3d import read_model3d
from pyanray.io._tables import read_table
from pyanray.io._text import File
from pyanray.models import LayeredModel
from pyanray.survey import Coordinates, Table, Well, covariance_fault, place, place_tables


def read_model(file: File) -> LayeredModel:
    """A table with the columns of `LayeredModel`, or the .npz file of a `Model3D`.

    Parameters
    ----------
    file : str or path
        A table, or a name that ends in .npz.

    Returns
    -------
    LayeredModel or Model3D
        In SI units, whatever units the headings give.
    """
    if Path(file).suffix.lower() == ".npz":
        return read_model3d(file)
    table = read_table(file, _columns.MODEL)
    try:
        return LayeredModel.from_frame(table)
    except ModelError as error:
        line = table.attrs["header"] if error.layer is None else int(table.index[error.layer - 1])
        raise InputError(error.cause, file, line) from None


def read_receivers(
    file: File, *, coordinates: Coordinates | None = None, wells: Mapping[str, Well] | None = None
) -> pd.DataFrame:
    """`receiver, x, y, z`, from those, or from latitude and longitude, or from `well, md`.

    Parameters
    ----------
    file : str or path
        The table to read.
    coordinates : Coordinates, optional
        The map for latitude and longitude. By default it is one about the receivers' middle, which
        `Coordinates.of(receivers)` returns.
    wells : mapping of str to Well, optional
        For the rows that give `well, md`.

    Returns
    -------
    DataFrame
        In metres, with x east, y north and z depth.
    """
    return _on_a_map(file, read_unplaced(file, "receiver"), coordinates, wells or {})


def _on_a_map(
    file: File, receivers: pd.DataFrame, coordinates: Coordinates | None, wells: Mapping[str, Well]
) -> pd.DataFrame:
    table, _, used = place_tables(receivers, None, coordinates, wells)
    if used and used.origin and not coordinates:
        announce(file, ["x = y = 0 is put at latitude {}, longitude {}".format(*used.origin)])
    return table


def read_sources(
    file: File, *, coordinates: Coordinates | None = None, wells: Mapping[str, Well] | None = None
) -> pd.DataFrame:
    """`source, [x, y, z, t0, kind, magnitude, moment]`.

    Sources never choose a map. With neither `coordinates` nor `wells`, they keep their
    `latitude, longitude` or `well, md`, and a `Project` places them along with its receivers.

    Parameters
    ----------
    file : str or path
        The table to read.
    coordinates : Coordinates, optional
        The map for latitude and longitude.
    wells : mapping of str to Well, optional
        For the rows that give `well, md`.

    Returns
    -------
    DataFrame
        Positions are in metres, and `t0` is in seconds or is a date.
    """
    table = read_unplaced(file, "source")
    return place(table, "sources", coordinates, wells or {}) if coordinates or wells else table


def read_geometry(
    receivers: File,
    sources: File,
    receiver_angles: Iterable[str] = (),
    source_angles: Iterable[str] = (),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Receivers and sources on one map, each with those of the further columns that it has."""
    stations = _on_a_map(receivers, read_unplaced(receivers, "receiver", receiver_angles), None, {})
    events = read_unplaced(sources, "source", source_angles)
    stations, placed, _ = place_tables(stations, events, None, {})
    return stations, placed


def read_unplaced(file: File, key: str, angles: Iterable[str] = ()) -> pd.DataFrame:
    """Receivers or sources, with their positions as the file has them."""
    if (table := read_foreign(file, f"{key}s")) is not None:
        return table
    layout = SOURCES if key == "source" else RECEIVERS
    kinds = {**layout.kinds, **dict.fromkeys(angles, "angle")}
    return read_positions(file, replace(layout, kinds=kinds), key)


def read_picks(file: File, *, progress: Progress = quiet) -> pd.DataFrame:
    """`source, receiver, phase, time, [sigma, azimuth, azimuth_sigma]`, with categorical ids.

    Parameters
    ----------
    file : str or path
        A table, or another program's picks.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    DataFrame
        Times are in seconds or are dates, and azimuths are in degrees. Of another program's picks,
        `attrs["left_out"]` counts those that cannot be used, by cause.
    """
    if (table := read_foreign(file, "picks")) is not None:
        return table.astype(dict.fromkeys(("source", "receiver", "phase"), "category"))
    return read_table(file, PICKS, progress)


def read_station_terms(file: File) -> pd.DataFrame:
    """`receiver, phase, term`, as an inversion writes them.

    Parameters
    ----------
    file : str or path
        The table to read.

    Returns
    -------
    DataFrame
        Terms are in seconds.
    """
    return read_table(file, STATION_TERMS)


def read_covariance(file: File) -> pd.DataFrame:
    """The covariance.csv of an inversion, with the parameters' labels as index and columns.

    Parameters
    ----------
    file : str or path
        The table to read.

    Returns
    -------
    DataFrame
        Square, and in the parameters' own units; for a `Project`'s `covariance`.
    """
    kinds = {"parameter": "text"}
    rows = read_table(file, _columns.MatrixLayout(kinds, ("parameter",)))
    labels = Table(rows, "covariance", ()).ids("parameter").str.lower()
    if labels.empty:
        raise InputError("has no parameters; it needs a row and a column for each", file)
    kinds |= dict.fromkeys(labels, "number")
    frame = read_table(file, _columns.MatrixLayout(kinds, tuple(kinds), is_closed=True))
    table, matrix = Table(frame, "covariance", ()), frame[labels].to_numpy()
    if fault := covariance_fault(matrix, list(labels)):
        raise table.error(*fault)
    return pd.DataFrame(matrix, index=list(labels), columns=list(labels))
