"""Tables of splitting measurements in, and their inversions out."""

import re
from collections.abc import Collection, Mapping

import pandas as pd

from pyanray._vocabulary import Layout
from pyanray.errors import InputError
from pyanray.inversion.splitting import SplittingInversion
from pyanray.io._atomic import Content
from pyanray.io._bundle import write_bundle
from pyanray.io._tables import read_table
from pyanray.io._text import File
from pyanray.io._writers import model_file

SPLITTING_INVERSION_FILES = (
    *(f"{name}.csv" for name in SplittingInversion.TABLES),
    *("model.csv", "model.npz", "summary.json", "hemispheres.png", "confidence.png"),
)

_USUAL = "psi, anisotropy, ray_azimuth, ray_inclination, or their stand-ins"
_ANGLES = ("psi", "fast", "ray_azimuth", "ray_inclination", "back_azimuth", "incidence")
_VALUES = (
    dict.fromkeys(("source", "station", "status"), "text")
    | dict.fromkeys(_ANGLES, "angle")
    | dict.fromkeys(("delay", "travel_time"), "duration")
    | dict.fromkeys(("anisotropy", "quality", "snr"), "number")
    | {"distance": "length", "psi_sigma": "angle"}
)
# A misspelling of these would change the result unnoticed.
_QUALIFIERS = {
    "fast_sigma": "angle",
    "delay_sigma": "duration",
    "anisotropy_sigma": "number",
    "accepted": "text",
}


class _SplittingLayout(Layout):
    """Anisotropy is in percent already, so that unit changes nothing."""

    def identify(self, heading: str) -> tuple[str, str]:
        name, unit = super().identify(heading)
        is_percent = name.startswith("anisotropy") and unit in ("%", "percent", "pct")
        return name, "" if is_percent else unit


_SPLITTING = _SplittingLayout(_VALUES | _QUALIFIERS, required=(), extras=tuple(_VALUES))


def read_splitting(file: File) -> pd.DataFrame:
    """The columns that `invert_splitting` knows, as `pyanray splitting measure` writes them.

    `accepted` stays text, in whichever way the file says yes and no.

    Parameters
    ----------
    file : str or path
        The table to read.

    Returns
    -------
    DataFrame
        A row for each measurement, in seconds and degrees.
    """
    try:
        return read_table(file, _SPLITTING)
    except InputError as error:
        # No one column is required, so the reader cannot say what a header should hold.
        cause = re.sub(r"(header with (?:the columns )?)(?=,|$)", rf"\g<1>{_USUAL}", error.cause)
        raise InputError(cause, error.file, error.line) from None


def write_splitting_inversion(result: SplittingInversion, directory: File) -> None:
    """The files of `pyanray splitting invert`, but for its figures.

    Parameters
    ----------
    result : SplittingInversion
        Such as `inversion.invert_splitting` returns.
    directory : str or path
        The folder to write in.
    """
    write_splitting_inversion_with(result, directory, {}, ())


def write_splitting_inversion_with(
    result: SplittingInversion,
    directory: File,
    extras: Mapping[str, Content],
    inputs: Collection[File],
) -> None:
    contents = dict([model_file(result.model), *extras.items()])
    write_bundle(result, directory, contents, inputs, SPLITTING_INVERSION_FILES)
