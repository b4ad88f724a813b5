"""Writing tables, models and results."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pyanray.appraisal import Appraisal
from pyanray.errors import InputError
from pyanray.inversion import BuriedArrayResult, FractureResult, InversionResult
from pyanray.io._atomic import Content, write_paths
from pyanray.io._bundle import write_bundle
from pyanray.io._model3d import model3d_bytes
from pyanray.io._table_text import table_pieces, table_text
from pyanray.io._text import File
from pyanray.location import LocationResult
from pyanray.models import LayeredModel, Model3D

LOCATION_FILES = (*(f"{name}.csv" for name in LocationResult.TABLES), "summary.json", "report.html")
INVERSION_FILES, FRACTURE_FILES, _BURIED_TABLES = (
    (*(f"{name}.csv" for name in kind.TABLES), "model.csv", "model.npz", *LOCATION_FILES[-2:])
    for kind in (InversionResult, FractureResult, BuriedArrayResult)
)
BURIED_ARRAY_FILES = (*_BURIED_TABLES, "methods.png")


def write_table(table: pd.DataFrame, file: File) -> None:
    """Any table, as CSV that the readers take back.

    Parameters
    ----------
    table : DataFrame
        Its index is not written.
    file : str or path
        The file to write.
    """
    write_paths({file: table_pieces(table)})


def write_model(model: LayeredModel, file: File) -> None:
    """A flat model as a table, and a 3-D one as an archive, whose name must end in .npz.

    Parameters
    ----------
    model : LayeredModel or Model3D
        It is written in SI units, and `read_model` takes it back.
    file : str or path
        The file to write.
    """
    name, content = model_file(model)
    if name.endswith(".npz") != (Path(file).suffix.lower() == ".npz"):
        raise InputError(f"is the wrong name for this model; end it in {Path(name).suffix}", file)
    write_paths({file: content})


def model_file(model: LayeredModel) -> tuple[str, str | bytes]:
    if isinstance(model, Model3D):
        return "model.npz", model3d_bytes(model)
    return "model.csv", table_text(model.to_frame())


def write_result(result: LocationResult, directory: File, report: str | None = None) -> None:
    """The files of `pyanray locate`, `invert` or `fractures`. `plot.report` makes a report.

    Parameters
    ----------
    result : LocationResult
        Or an inversion's, or that of a search for fractures.
    directory : str or path
        The folder to write in. An earlier result there is replaced, but never an input.
    report : str, optional
        The text of `report.html`. Without it there is none.
    """
    write_result_with(result, directory, {} if report is None else {"report.html": report})


def write_result_with(
    result: LocationResult, directory: File, extras: Mapping[str, Content]
) -> None:
    # A location may sit beside the inversion whose model it used, so it removes nothing of that.
    possible = LOCATION_FILES
    if isinstance(result, InversionResult):
        extras = dict([model_file(result.model), *extras.items()])
        possible = (*FRACTURE_FILES, *BURIED_ARRAY_FILES)
    write_bundle(result, directory, extras, result.project.inputs, possible)


def write_appraisal(result: Appraisal, directory: File) -> None:
    """The `points.csv` and `summary.json` of `pyanray appraise`.

    Parameters
    ----------
    result : Appraisal
        Such as `appraisal.appraise` returns.
    directory : str or path
        The folder to write in.
    """
    write_bundle(result, directory, {})
