"""Writing tables, models and results."""

import json
from importlib import metadata
from pathlib import Path

import pandas as pd

from pyanray.errors import InputError
from pyanray.inversion import FractureResult, InversionResult
from pyanray.io._atomic import write_files, write_paths
from pyanray.io._model3d import model3d_bytes
from pyanray.io._text import File
from pyanray.location import LocationResult
from pyanray.models import LayeredModel, Model3D

LOCATION_FILES = ("sources.csv", "residuals.csv", "summary.json", "report.html")
INVERSION_FILES = (
    *LOCATION_FILES,
    *("model.csv", "model.npz", "parameters.csv", "station_terms.csv", "history.csv"),
    *("covariance.csv", "correlation.csv", "resolution.csv"),
)
FRACTURE_FILES = (*INVERSION_FILES, "misfit_grid.csv", "strikes.csv")


def table_text(table: pd.DataFrame) -> str:
    """CSV at full precision, with dates in ISO 8601."""
    table = table.copy(deep=False)
    for name in table.select_dtypes(["datetime", "datetimetz"]):
        dates = pd.to_datetime(table[name], utc=True).dt.tz_localize(None)
        text = dates.to_numpy("datetime64[ns]").astype(str)
        table[name] = pd.Series(text, index=table.index).add("Z").where(dates.notna())
    return str(table.to_csv(index=False, lineterminator="\n"))


def write_table(table: pd.DataFrame, file: File) -> None:
    """Any table, as CSV that the readers take back."""
    write_paths({file: table_text(table)})


def write_model(model: LayeredModel, file: File) -> None:
    """A flat model as a table, and a 3-D one as an archive, whose name must end in .npz."""
    name, content = model_file(model)
    if name.endswith(".npz") != (Path(file).suffix.lower() == ".npz"):
        raise InputError(f"is the wrong name for this model; end it in {Path(name).suffix}", file)
    write_paths({file: content})


def model_file(model: LayeredModel) -> tuple[str, str | bytes]:
    if isinstance(model, Model3D):
        return "model.npz", model3d_bytes(model)
    return "model.csv", table_text(model.to_frame())


def write_result(result: LocationResult, directory: File, report: str | None = None) -> None:
    """The files of `pyanray locate`, `invert` or `fractures`. `plot.report` makes a report."""
    tables = {"sources": result.sources, "residuals": result.residuals}
    texts: dict[str, str | bytes] = {}
    if isinstance(result, InversionResult):
        texts.update([model_file(result.model)])
        tables["parameters"] = result.parameters
        tables["history"] = result.history.reset_index()
        for name in ("covariance", "correlation", "resolution"):
            tables[name] = getattr(result, name).reset_index(names="parameter")
        if result.station_terms is not None:
            tables["station_terms"] = result.station_terms
    if isinstance(result, FractureResult):
        tables["misfit_grid"] = result.grid
        if result.strikes is not None:
            tables["strikes"] = result.strikes
    texts |= {f"{name}.csv": table_text(table) for name, table in tables.items()}
    names = [*texts, "summary.json", *(["report.html"] if report else [])]
    summary = result.summary | {"pyanray": metadata.version("pyanray"), "files": names}
    strict = json.loads(json.dumps(summary), parse_constant=lambda _: None)  # JSON has no NaN
    texts["summary.json"] = json.dumps(strict, indent=2, ensure_ascii=False) + "\n"
    if report is not None:
        texts["report.html"] = report
    stale = _earlier_result(Path(directory)) - set(names)
    write_files(directory, texts, result.project.files)
    inputs = {path.resolve() for path in result.project.files}
    if isinstance(result, InversionResult):  # a location may sit beside the model that it used
        for path in {Path(directory, name).resolve() for name in stale} - inputs:
            path.unlink(missing_ok=True)


def _earlier_result(directory: Path) -> set[str]:
    """The files that an earlier result there says it wrote, which must not outlive it."""
    try:
        return set(json.loads((directory / "summary.json").read_bytes())["files"]) & {
            *FRACTURE_FILES
        }
    except (OSError, ValueError, KeyError, TypeError):
        return set()
