"""Tables that say how geophones lie."""

import pandas as pd

from pyanray._vocabulary import Layout
from pyanray.io._tables import read_table
from pyanray.io._text import File
from pyanray.waveforms import rotations

TILTS = {"tilt": "angle", "tilt_azimuth": "angle"}
_ORIENTATIONS = Layout(
    {"receiver": "text", "azimuth": "angle", "azimuth_sigma": "angle", **TILTS}
    | {"wiring": "text", "status": "text"},
    required=("receiver", "azimuth"),
)


def read_orientations(file: File) -> pd.DataFrame:
    """`receiver, azimuth, [azimuth_sigma, tilt, tilt_azimuth, wiring, status]`.

    Parameters
    ----------
    file : str or path
        The table to read.

    Returns
    -------
    DataFrame
        Angles are in degrees.
    """
    table = read_table(file, _ORIENTATIONS)
    rotations(table)  # so that a bad row is refused now, and not in the middle of a batch
    return table
