"""`appraise` before a job and `appraise_project` after one."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._types import Floats, Progress, quiet
from pyanray.appraisal._channels import picked_channels, planned_channels
from pyanray.appraisal._expected import expected_errors
from pyanray.appraisal._mislocation import mislocations
from pyanray.appraisal._origin_bias import bias_per_metre
from pyanray.appraisal._result import Appraisal
from pyanray.appraisal._trial import Trial, template_event
from pyanray.errors import InputError
from pyanray.models import LayeredModel
from pyanray.rays import check_model
from pyanray.survey import LocationSettings, PickSettings, Project, as_numbers, check_positive

_MOST_POINTS = 5_000_000

_GAJEKS_CELL = 5.0  # m
_BATCH = 100_000  # picks


def appraise(
    model: LayeredModel,
    receivers: pd.DataFrame,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    *,
    phases: Sequence[str] = ("P", "SV", "SH"),
    azimuths: bool = False,
    pick_settings: PickSettings | None = None,
    assumed: LayeredModel | None = None,
    cell: float = _GAJEKS_CELL,
    threads: int | None = None,
    progress: Progress = quiet,
) -> Appraisal:
    """What a planned survey would make of an event at each node of the grid of x, y and z.

    Each axis is a number or rising numbers, in metres. Every receiver picks every phase, and an
    azimuth if `azimuths`, with the sigmas and the origin-time strategy of `pick_settings`.
    `model` is the ground. With `assumed`, its exact picks are also located in that other model,
    and CF0 and CF1 count cells of `cell` metres.
    """
    channels = planned_channels(receivers, phases, azimuths)
    survey = receivers, channels, pick_settings or PickSettings(), LocationSettings()
    return _appraise(model, *survey, (x, y, z), assumed, cell, threads, progress)


def appraise_project(
    project: Project,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    *,
    assumed: LayeredModel | None = None,
    cell: float = _GAJEKS_CELL,
    threads: int | None = None,
    progress: Progress = quiet,
) -> Appraisal:
    """As `appraise`, with the project's settings and what a typical source of it has picked."""
    survey = project.receivers, picked_channels(project), project.pick_settings, project.location
    return _appraise(project.model, *survey, (x, y, z), assumed, cell, threads, progress)


def _appraise(
    model: LayeredModel,
    receivers: pd.DataFrame,
    channels: pd.DataFrame,
    settings: PickSettings,
    limits: LocationSettings,
    axes: tuple[ArrayLike, ArrayLike, ArrayLike],
    assumed: LayeredModel | None,
    cell: float,
    threads: int | None,
    progress: Progress,
) -> Appraisal:
    if assumed is not None:
        check_model(assumed)
    check_positive("cell", cell)
    x, y, z = (_axis(name, given) for name, given in zip("xyz", axes, strict=True))
    check_size([len(x), len(y), len(z)])
    points = np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1).reshape(-1, 3)
    template = template_event(model, receivers, channels, points, settings, limits, threads)

    tables, step = [], max(_BATCH // len(channels), 1)
    for start in range(0, len(points), step):
        progress("appraising points", start, len(points))
        trial = Trial.of(template, points[start : start + step])
        tables.append(_table(trial, assumed))
    progress("appraising points", len(points), len(points))
    table = pd.concat(tables, ignore_index=True)
    return Appraisal(
        model,
        trial.receivers,
        x,
        y,
        z,
        table,
        assumed,
        cell,
        settings,
        tuple(channels["phase"].unique()),
    )


def _table(trial: Trial, assumed: LayeredModel | None) -> pd.DataFrame:
    table = pd.DataFrame(trial.points, columns=[*"xyz"]).join(expected_errors(trial))
    table["t0_per_metre"] = np.where(table["status"] == "no-ray", np.nan, bias_per_metre(trial))
    if assumed is None:
        return table
    return table.join(mislocations(trial, assumed, table["error"].notna().to_numpy()))


def _axis(name: str, given: ArrayLike) -> Floats:
    form = "a number or a list of rising numbers, in metres"
    axis = np.atleast_1d(as_numbers(name, given, form))
    is_usable = axis.ndim == 1 and axis.size and (np.abs(axis) < 1e9).all()
    if not is_usable or (np.diff(axis) <= 0).any():
        raise InputError(f"{name} must be {form}")
    return axis


def check_size(counts: Sequence[float]) -> None:
    if (total := math.prod(counts)) > _MOST_POINTS:
        raise InputError(f"the grid has {total:.3g} points, over {_MOST_POINTS:,}; make it coarser")
