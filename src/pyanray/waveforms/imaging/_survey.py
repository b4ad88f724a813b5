"""`simulate_survey`: records to image, from tables of sources and receivers on the map."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._types import Floats, Progress, quiet
from pyanray.errors import Finding, InputError, setting_error
from pyanray.models import LayeredModel
from pyanray.survey import Table, as_numbers, check_positive, is_number, named_points
from pyanray.waveforms.imaging._plane import Plane, off_plane_warnings
from pyanray.waveforms.modelling import (
    DiscreteFracture,
    Explosion,
    Force,
    PlaneWave,
    Section,
    Simulation,
    simulate,
)
from pyanray.waveforms.modelling._speeds import speed_range
from pyanray.waveforms.synthetics._survey import FAULT_ANGLES

FORCES = ("fx", "fy", "fz")
PLANE_WAVE = "plane-wave"
_MARGIN, _OBLIQUE_MARGIN = 0.03, 0.3  # of the diagonal; an oblique plane wave fades at the sides
_MOST_FRAMES = 1000


def simulate_survey(
    model: LayeredModel,
    sources: pd.DataFrame | PlaneWave,
    receivers: pd.DataFrame,
    fractures: Sequence[DiscreteFracture] = (),
    *,
    frequency: float = 100.0,
    duration: float | None = None,
    interval: float | None = None,
    azimuth: float | None = None,
    x: tuple[float, float] | None = None,
    z: tuple[float, float] | None = None,
    spacing: float | None = None,
    free_surface: bool = False,
    snapshots: ArrayLike = (),
    frames: int = 0,
    threads: int | None = None,
    progress: Progress = quiet,
) -> dict[str, Simulation]:
    """A `simulate` of each source, by its id, in the vertical plane through the receivers.

    Parameters
    ----------
    model : LayeredModel
        The ground, flat or 3-D.
    sources : DataFrame or PlaneWave
        `source, x, y, z, [moment, fx, fy, fz]`. One with a force, in N/m along east, north and
        down, is that, and any other an explosion. A plane wave's id is `plane-wave`.
    receivers : DataFrame
        `receiver, x, y, z`, in metres.
    fractures : sequence of DiscreteFracture, optional
        With x along the section, as for `image_fractures`.
    frequency, interval, snapshots
        As for `simulate`.
    duration : float, optional
        In seconds; by default, until the slowest wave has crossed the section.
    azimuth : float, optional
        Of the section, in degrees; by default the array's.
    x, z : (float, float), optional
        The section's ends, in metres; by default it holds everything.
    spacing : float, optional
        Of the grid, in metres; by default one that suits the frequency.
    free_surface : bool, optional
        Whether the section's top is one.
    frames : int, optional
        So many more snapshots, evenly spread over the duration, for an animation.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    dict of str to Simulation
        By the source's id.
    """
    check_positive("frequency", frequency)
    if not (isinstance(frames, int | np.integer) and 0 <= frames <= _MOST_FRAMES):
        raise setting_error("frames", f"must be from 0 to {_MOST_FRAMES}, not {frames!r}")
    if not (isinstance(fractures, Sequence) and all(map(_is_fracture, fractures))):
        raise InputError("fractures must be a list of DiscreteFracture")
    names, places = named_points(receivers, "receiver")
    if isinstance(sources, PlaneWave):
        if not (is_number(sources.depth) and abs(sources.depth) < 1e12):
            raise InputError(f"a plane wave's depth must be a number, not {sources.depth!r}")
        ids, origins = pd.Index([PLANE_WAVE]), np.array([[*places[0, :2], sources.depth]])
    else:
        ids, origins = named_points(sources, "source")

    plane = Plane.of(places, azimuth)
    ends = [end for each in fractures for end in (each.start, each.end)]
    held = np.vstack([plane.project(places), plane.project(origins), *ends])
    is_oblique = isinstance(sources, PlaneWave) and sources.angle % 180 != 0
    wide, deep = _extent(held, is_oblique, free_surface)
    spans = wide if x is None else x, deep if z is None else z
    more = {"fractures": fractures, "free_surface": free_surface}
    section = plane.section(model, *spans, spacing, frequency, **more)

    slowest = speed_range(section)[0]
    warnings = [*off_plane_warnings(section, "receiver", names, places, slowest / frequency)]
    emitters: Sequence[Explosion | Force | PlaneWave]
    if isinstance(sources, PlaneWave):
        emitters = [sources]
    else:
        emitters = _point_sources(sources, section, section.project(origins)[0])
        warnings += off_plane_warnings(section, "source", ids, origins, slowest / frequency)
        if sources.filter(FAULT_ANGLES).notna().any(axis=None):
            warnings.append(
                Finding(
                    "mechanism-ignored",
                    "A section has no double couples; strike, dip and rake are ignored.",
                )
            )
    if duration is None:
        duration = section.spacing * math.hypot(*section.shape) / slowest + 2 / frequency
    check_positive("duration", duration)
    stills = np.ravel(as_numbers("snapshots", snapshots, "times in seconds"))
    times = np.concatenate([stills, np.linspace(0, duration, frames)])
    settings: dict[str, Any] = {"interval": interval, "snapshots": times, "threads": threads}

    runs, points = {}, section.project(places)[0]
    for name, emitter in zip(ids, emitters, strict=True):

        def show(task: str, done: int, total: int | None, name: str = name) -> None:
            progress(f"{name}, {task}", done, total)

        run = simulate(section, emitter, points, duration, frequency, **settings, progress=show)
        runs[name] = replace(run, warnings=(*run.warnings, *warnings))
    return runs


def _is_fracture(thing: object) -> bool:
    return isinstance(thing, DiscreteFracture)


def _extent(points: Floats, is_oblique: bool, free_surface: bool) -> list[tuple[float, float]]:
    (left, top), (right, bottom) = points.min(axis=0), points.max(axis=0)
    size = np.hypot(right - left, bottom - top)
    side, margin = size * (_OBLIQUE_MARGIN if is_oblique else _MARGIN), size * _MARGIN
    top = min(top, 0.0) if free_surface else top - margin
    return [(left - side, right + side), (top, bottom + margin)]


def _point_sources(frame: pd.DataFrame, section: Section, points: Floats) -> list[Any]:
    table = Table(frame, "sources", ())
    for name, point in zip(table.text("source"), points, strict=True):
        section.inside(f"source {name!r}", point)
    given, moments = np.column_stack([*map(table.numbers, FORCES)]), table.numbers("moment")
    is_force = np.asarray(np.isfinite(given).any(axis=1))
    forces = np.nan_to_num(given) @ section.axes[::2].T
    table.refuse(is_force & ~np.isnan(moments), "give a force or a moment, not both")
    table.refuse(is_force & ~forces.any(axis=1), "this force has no part in the section's plane")
    table.refuse(moments <= 0, "the moment must be positive")
    return [
        Force(point, force) if pushes else Explosion(point, float(np.nan_to_num(moment, nan=1)))
        for point, force, moment, pushes in zip(points, forces, moments, is_force, strict=True)
    ]
