"""A result, read back from its folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pyanray._vocabulary import Layout
from pyanray.errors import InputError
from pyanray.io._readers import read_model
from pyanray.io._tables import read_table
from pyanray.io._text import File, read_text
from pyanray.models import LayeredModel
from pyanray.survey import Project, Table

_PAIRS = ("xx", "xy", "xz", "yy", "yz", "zz")
_SOURCES = (
    dict.fromkeys(("source", "status", "kind"), "text")
    | {"t0": "time"}
    | dict.fromkeys(("x", "y", "z", "latitude", "longitude", "rms", "picks", "modes"), "number")
    | dict.fromkeys(("offset", "sigma_offset", "probability"), "number")
    | {f"{name}_{axis}": "number" for name in ("sigma", "mean") for axis in "xyz"}
    | {f"cov_{pair}": "number" for pair in _PAIRS}
    | {f"axis{i}{part}": "number" for i in "123" for part in ("", "_azimuth", "_plunge")}
)
_RESIDUALS = dict.fromkeys(("source", "receiver", "phase", "kind"), "text") | dict.fromkeys(
    ("residual", "weight", "azimuth_residual"), "number"
)


@dataclass(frozen=True, eq=False)
class SavedResult:
    """As much of a result as the exports need."""

    project: Project
    model: LayeredModel
    sources: pd.DataFrame
    residuals: pd.DataFrame
    summary: dict[str, Any]


def read_result(directory: File, project: Project) -> SavedResult:
    """What `locate`, `invert` or `fractures` wrote for that project.

    Parameters
    ----------
    directory : str or path
        The result's folder.
    project : Project
        The one that gave it.

    Returns
    -------
    SavedResult
        Its `model`, `sources`, `residuals` and `summary`, which the exports take.
    """
    folder = Path(directory)
    try:
        summary = json.loads(read_text(folder / "summary.json"))
        files = list(summary["files"])
        float(summary["confidence"])
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError("holds no result of locate, invert or fractures", folder) from None
    sources = _read(folder / "sources.csv", _SOURCES, "source x y z t0 rms status kind")
    residuals = _read(folder / "residuals.csv", _RESIDUALS, "source receiver phase residual weight")
    survey = project.survey
    for table, key, ids in (
        (sources, "source", survey.source_ids),
        (residuals, "receiver", survey.receiver_ids),
    ):
        cause = f"this {key} is not in the project; name the project that gave this result"
        Table(table, key, ()).refuse(~table[key].isin(ids).to_numpy(), cause)
    models = [folder / name for name in ("model.csv", "model.npz") if name in files]
    model = read_model(models[0]) if models else project.model
    return SavedResult(project, model, sources, residuals, summary)


def _read(file: Path, kinds: dict[str, str], required: str) -> pd.DataFrame:
    return read_table(file, Layout(kinds, tuple(required.split()), extras=tuple(kinds)))
