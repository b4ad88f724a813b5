"""`pyanray export`: files for other programs."""

from pathlib import Path
from typing import Any

import pyanray as pa
from pyanray import io
from pyanray.cli._progress import progress_bar
from pyanray.errors import InputError, counted
from pyanray.io import check_paths
from pyanray.rays import PHASES


def quakeml(project: Path, result: Path, epoch: str | None, output: Path, quiet: bool) -> None:
    saved = io.read_result(result, _read(project, quiet))
    check_paths([output], [result / str(name) for name in saved.summary["files"]])
    io.write_quakeml(saved, output, epoch=epoch)
    if not quiet:
        print(f"Wrote {counted(len(saved.sources), 'event')} to {output}")


def nonlinloc(
    project: Path,
    model: Path | None,
    phases: str | None,
    output: Path,
    quiet: bool,
    **grid: Any,
) -> None:
    loaded = _read(project, quiet)
    for axis in "xyz":
        grid[axis] = grid[axis] or getattr(loaded.location, axis)
        if grid[axis] is None:
            raise InputError(f"give --{axis} LEAST GREATEST, or {axis} under [location]")
    picked = [PHASES[phase] for phase in sorted(set(loaded.survey.picks.channels % len(PHASES)))]
    wanted = picked if phases is None else phases.upper().replace(",", " ").split()
    medium = pa.read_model(model) if model else loaded.model
    with progress_bar(quiet) as progress:
        grid |= {"phases": wanted, "coordinates": loaded.coordinates, "progress": progress}
        io.write_nonlinloc_grids(medium, loaded.receivers, output, **grid)
    if not quiet:
        count = counted(len(set(wanted)) * len(loaded.receivers), "grid")
        print(f"Wrote {count} to {output}; the control statements are in {output / 'pyanray.in'}")


def vtk(
    project: Path,
    result: Path | None,
    max_rays: int,
    output: Path,
    threads: int | None,
    quiet: bool,
) -> None:
    loaded = _read(project, quiet)
    subject = io.read_result(result, loaded) if result else loaded
    io.write_vtk(subject, output, max_rays=max_rays, threads=threads)
    if not quiet:
        print(f"Wrote {output}, in metres, with z up (minus the depth)")


def _read(project: Path, quiet: bool) -> pa.Project:
    with progress_bar(quiet) as progress:
        return pa.read_project(project, progress=progress)
