"""Writing tables, models and results."""

import json
from importlib import metadata
from pathlib import Path

import pandas as pd

from pyanray.errors import InputError
from pyanray.inversion import FractureResult, InversionResult
from pyanray.io._atomic import Content, write_files, write_paths
from pyanray.io._model3d import model3d_bytes
from pyanray.io._table_text import table_text
from pyanray.io._text import File
from pyanray.location import LocationResult
from pyanray.models import LayeredModel, Model3D

LOCATION_FILES = (*(f"{name}.csv" for name in LocationResult.TABLES), "summary.json", "report.html")
INVERSION_FILES, FRACTURE_FILES = (
    (*(f"{name}.csv" for name in kind.TABLES), "model.csv", "model.npz", *LOCATION_FILES[-2:])
    for kind in (InversionResult, FractureResult)
)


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
    texts: dict[str, Content] = {
        f"{name}.csv": table_text(table) for name, table in result.tables.items()
    }
    if isinstance(result, InversionResult):
        texts.update([model_file(result.model)])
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
        names = json.loads((directory / "summary.json").read_bytes())["files"]
        return set(names) & {*INVERSION_FILES, *FRACTURE_FILES}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
