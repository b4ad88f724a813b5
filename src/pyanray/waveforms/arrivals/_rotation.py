"""From a geophone's own axes to east, north and down, and the P wave's direction in those."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from pyanray._types import Floats
from pyanray.survey import Table
from pyanray.waveforms._record import Record
from pyanray.waveforms.arrivals._polarisation import polarisation

WIRINGS = {
    "normal": (1, 1, 1),
    "reversed-2": (-1, 1, 1),
    "reversed-z": (1, 1, -1),
    "reversed-2z": (-1, 1, -1),
}
"""The signs that put right a record's rows: components 2, 1 and down."""


def to_geographic(record: Record, orientations: pd.DataFrame) -> Record:
    """The record along east, north and down, by `receiver, azimuth, [tilt, tilt_azimuth, wiring]`.

    Parameters
    ----------
    record : Record
        One that counts as oriented is turned too.
    orientations : DataFrame
        As from `orient`. `azimuth` is that of component 1, or of the one named N, in degrees.

    Returns
    -------
    Record
        One with no row, or a blank azimuth, is returned as it is.

    Examples
    --------
    >>> record = Record("A", [[0, 1], [2, 3], [4, 5]], 0.001, is_oriented=False)
    >>> to_geographic(record, pd.DataFrame({"receiver": ["A"], "azimuth": [90]})).data
    array([[ 2.,  3.],
           [ 0., -1.],
           [ 4.,  5.]])
    """
    return oriented(record, rotations(orientations))


def oriented(record: Record, turns: Mapping[str, Floats]) -> Record:
    """`to_geographic` with the table's `rotations`, which many records can share."""
    matrix = turns.get(record.station)
    return record if matrix is None else replace(record.turned(matrix), is_oriented=True)


def p_wave_direction(record: Record, start: float, end: float) -> Floats:
    """The unit direction of the motion from `start` to `end` seconds after the first sample.

    Parameters
    ----------
    record : Record
        An oriented one gives east, north and down.
    start, end : float
        In seconds after the first sample.

    Returns
    -------
    ndarray, shape (3,)
        Its sign is that of a rising wave. It is NaN if the record has a fault there.
    """
    if record.fault(start, end) or (data := record.data[:, record.samples(start, end)]).size < 9:
        return np.full(3, np.nan)
    return polarisation(data).direction


def rotations(orientations: pd.DataFrame) -> dict[str, Floats]:
    """For each receiver that has an azimuth, the matrix that takes its rows to x, y and z."""
    table = Table(orientations, "orientations", ("receiver", "azimuth"))
    ids, azimuth = table.ids("receiver"), angles(table, "azimuth", -360, 360)
    signs = np.array([*WIRINGS.values()])[table.choice("wiring", [*WIRINGS], "normal")]
    # Seen from above, a positive turn about z takes east to north, which is anticlockwise.
    spin = _turn(np.outer(np.nan_to_num(azimuth), [0, 0, -1]))
    matrices = leaning(*tilts(table)) @ spin * signs[:, None, :]
    return {ids[row]: matrices[row] for row in np.flatnonzero(~np.isnan(azimuth))}


def tilts(table: Table) -> tuple[Floats, Floats]:
    """Of each tool's downward axis from the vertical, and the azimuth toward which it leans."""
    tilt = np.nan_to_num(angles(table, "tilt", 0, 180))
    toward = angles(table, "tilt_azimuth", -360, 360)
    table.refuse((tilt > 0) & np.isnan(toward), "a tilt needs a tilt_azimuth")
    return tilt, np.nan_to_num(toward)


def leaning(tilt: Floats, tilt_azimuth: Floats) -> Floats:
    """The shortest turns that take upright tools to those tilts."""
    toward = np.radians(tilt_azimuth)
    return _turn(tilt[:, None] * np.stack([-np.cos(toward), np.sin(toward), 0 * toward], axis=1))


def angles(table: Table, column: str, least: float, most: float) -> Floats:
    values = table.numbers(column)
    table.refuse(
        (values < least) | (values > most),
        lambda row: f"{column} = {values[row]:g} must be from {least} to {most} degrees, or blank",
    )
    return values


def _turn(vectors: ArrayLike) -> Floats:
    if not np.size(vectors):
        return np.empty((0, 3, 3))
    return np.asarray(Rotation.from_rotvec(vectors, degrees=True).as_matrix()).round(15)
