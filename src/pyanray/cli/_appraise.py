"""`pyanray appraise`: a planned survey from its model and receivers, or a project."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyanray import appraisal, io
from pyanray._types import Floats
from pyanray.appraisal import check_size
from pyanray.cli._pictures import picture
from pyanray.cli._progress import progress_bar, warn
from pyanray.errors import InputError
from pyanray.io import check_destination, write_bundle
from pyanray.plot import appraisal_figure, planes_of
from pyanray.survey import PickSettings, check_positive

_FILES = ("points.csv", "summary.json", "error.png", "origin-time.png", "mislocation.png")
_STEPS = 20  # along the longest side, unless a step is given


def appraise(
    survey: Path,
    receivers: Path | None,
    x: list[float],
    y: list[float],
    z: list[float],
    step: float | None,
    assumed: Path | None,
    cell: float,
    output: Path,
    threads: int | None,
    quiet: bool,
    **picking: Any,
) -> None:
    axes = _axes({"--x": x, "--y": y, "--z": z}, step)
    picking = {key: value for key, value in picking.items() if value is not None}
    run, inputs = _planned(survey, receivers, picking) if receivers else _recorded(survey, picking)
    inputs += [assumed] if assumed else []
    check_destination(output, _FILES, inputs)
    wrong = io.read_model(assumed) if assumed else None
    with progress_bar(quiet) as progress:
        result = run(*axes, assumed=wrong, cell=cell, threads=threads, progress=progress)
    write_bundle(result, output, _figures(result), inputs, _FILES)
    if not quiet:
        _describe(result)
        print(f"Wrote {output}", flush=True)
    for warning in result.warnings:
        warn(warning)


def _planned(
    model: Path, receivers: Path, picking: dict[str, Any]
) -> tuple[partial[appraisal.Appraisal], list[Path]]:
    phases = picking.pop("phases", "P,SV,SH").upper().replace(",", " ").split()
    run = partial(
        appraisal.appraise,
        io.read_model(model),
        io.read_receivers(receivers),
        phases=phases,
        azimuths="azimuth_sigma" in picking,
        pick_settings=PickSettings(**picking),
    )
    return run, [model, receivers]


def _recorded(
    file: Path, picking: dict[str, Any]
) -> tuple[partial[appraisal.Appraisal], list[Path]]:
    if file.suffix.lower() in (".csv", ".npz"):
        raise InputError("is no project file; after a model, give the receivers too", file)
    for key in picking:
        flag = "--" + key.replace("_", "-")
        raise InputError(f"{flag} is for MODEL RECEIVERS; a project has its own picks and settings")
    project = io.read_project(file)
    return partial(appraisal.appraise_project, project), list(project.inputs)


def _axes(ends: dict[str, list[float]], step: float | None) -> Sequence[Floats]:
    for flag, values in ends.items():
        if len(values) > 2 or not -1e9 < values[0] <= values[-1] < 1e9:
            raise InputError(f"{flag} takes one value, or the least and the greatest, in metres")
    lengths = np.array([values[-1] - values[0] for values in ends.values()])
    if step is None:
        step = lengths.max() / _STEPS or 1.0
    check_positive("--step", step)
    counts = np.floor(lengths / step + 1e-9) + 1  # rounding must not lose the last node
    check_size(counts.tolist())
    return [
        values[0] + step * np.arange(n) for values, n in zip(ends.values(), counts, strict=True)
    ]


def _figures(result: appraisal.Appraisal) -> dict[str, bytes]:
    if not planes_of(result):
        return {}
    of_offset = " in offset and depth" if "no-azimuth" in result.summary["points"] else ""
    wanted = {
        "error.png": (["error"], f"Predicted location error{of_offset}, from the picks' noise"),
        "origin-time.png": (
            ["t0_per_metre"] + ["t0_bias"] * (result.assumed is not None),
            "Predicted bias of the origin time",
        ),
    }
    if result.assumed is not None:
        title = f"Synthetic events in the assumed model: {_correctness(result)}"
        wanted["mislocation.png"] = ["mislocation", "rms"], title
    return {name: picture(appraisal_figure(result, *parts)) for name, parts in wanted.items()}


def _correctness(result: appraisal.Appraisal) -> str:
    return f"CF0 {result.cf0:.2f} and CF1 {result.cf1:.2f} in {result.cell:g} m cells"


def _describe(result: appraisal.Appraisal) -> None:
    summary = result.summary
    print("Points:", ", ".join(f"{n:,} {status}" for status, n in summary["points"].items()))
    for name, label, factor, unit in (
        ("error", "Expected error", 1, "m"),
        ("t0_per_metre", "Origin-time bias per metre of mislocation", 1000, "ms"),
        ("mislocation", "Mislocation", 1, "m"),
        ("t0_bias", "Origin-time bias", 1000, "ms"),
    ):
        if name in summary and np.isfinite(summary[name]["max"]):
            median, most = (factor * summary[name][key] for key in ("median", "max"))
            print(f"{label}: median {median:.3g} {unit}, at most {most:.3g} {unit}")
    if result.assumed is not None:
        print(_correctness(result))
