"""Travel-time grids for NonLinLoc, in place of those of its Grid2Time."""

import re
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyanray._memory import check_memory
from pyanray._types import Floats, Progress, quiet
from pyanray.errors import InputError, check_choice, counted
from pyanray.io._atomic import write_files
from pyanray.io._formats._records import announce
from pyanray.io._text import File
from pyanray.models import LayeredModel
from pyanray.rays import PHASES, check_model, trace, travel_time_table
from pyanray.survey import Coordinates, Table, as_numbers, check_positive, place_tables

_ROOT = "pyanray"
_BYTES_A_NODE = 48  # the tables of both shear waves, their masks, and the file's copy
_NODES_AT_ONCE = 100_000
_NO_TIME = -1.0  # NonLinLoc drops a pick wherever its time is negative


def write_nonlinloc_grids(
    model: LayeredModel,
    receivers: pd.DataFrame,
    directory: File,
    *,
    x: Sequence[float],
    y: Sequence[float],
    z: Sequence[float],
    step: float,
    phases: Sequence[str] = ("P", "S"),
    coordinates: Coordinates | None = None,
    threads: int | None = None,
    progress: Progress = quiet,
) -> None:
    """First arrivals as `pyanray.PHASE.RECEIVER.time.hdr` and `.buf`, and `pyanray.in`.

    Flat VTI layers give TIME2D grids, and others TIME grids. `pyanray.in` has the statements of a
    control file that must agree with the grids.

    Parameters
    ----------
    model : LayeredModel
        The ground, flat or 3-D.
    receivers : DataFrame
        `receiver, x, y, z`, in metres.
    directory : str or path
        The folder to write in.
    x, y, z : (float, float)
        The least and greatest of the box in which events are sought, in metres.
    step : float
        The spacing of its nodes, in metres.
    phases : sequence of str, optional
        Any of `rays.PHASES`.
    coordinates : Coordinates, optional
        Where x and y lie on the Earth, for the grids' transform.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.
    """
    check_model(model)
    receivers, _, coordinates = place_tables(receivers, None, coordinates, {})
    table = Table(receivers, "receivers", ("receiver", "x", "y", "z"))
    names, points = table.ids("receiver"), table.points()
    table.refuse(
        np.array([not re.fullmatch(r"[\w.+#@=-]{1,63}", name, re.ASCII) for name in names], bool),
        lambda row: f"{names[row]!r} cannot be NonLinLoc's label and part of a file's name",
    )
    phases = list(dict.fromkeys([phases] if isinstance(phases, str) else phases))
    for phase in phases:
        check_choice("phase", phase, PHASES)
    if not phases or not len(table):
        raise InputError("grids need at least one phase and one receiver")
    check_positive("step", step)
    box = np.array([_ends(*pair) for pair in zip("xyz", (x, y, z), strict=True)])
    counts = np.maximum(np.ceil(np.ptp(box, axis=1) / step - 1e-9), 1) + 1
    box[:, 1] = box[:, 0] + step * (counts - 1)

    corner, shapes = box[:, 0].copy(), np.tile(counts, (len(points), 1))
    if model.is_flat_vti:  # the second axis is the offset, out to the box's farthest corner
        reach = np.hypot(*np.abs(box[:2] - points[:, :2, None]).max(axis=2).T)
        corner[:2], shapes[:, 0], shapes[:, 1] = 0, 1, np.ceil(reach / step) + 2
    _check_size(directory, shapes.prod(axis=1), len(phases))

    holes, done = Counter[str](), iter(range(len(points) * len(phases)))

    def buffer(point: Floats, shape: Floats, phase: str) -> Iterator[bytes]:
        progress("writing grids", next(done), len(points) * len(phases))
        axes = [start + step * np.arange(count) for start, count in zip(corner, shape, strict=True)]
        for time in _times(model, point, axes, phase, threads):
            holes[phase] += int(np.isnan(time).sum())
            yield np.nan_to_num(time, nan=_NO_TIME).astype("<f4").tobytes()

    transform, statement = _transform(coordinates)
    kind = "TIME2D" if model.is_flat_vti else "TIME"
    contents: dict[str, Any] = {}
    for name, point, shape in zip(names, points, shapes, strict=True):
        header = f"{_grid(shape, corner, step)} {kind} FLOAT\n{name} {_km(point)}\n{transform}\n"
        for phase in phases:
            contents[f"{_ROOT}.{phase}.{name}.time.hdr"] = header
            contents[f"{_ROOT}.{phase}.{name}.time.buf"] = buffer(point, shape, phase)
    lines = [
        f"# pyanray {metadata.version('pyanray')}: first arrivals of {', '.join(phases)}.",
        f"# The time root of LOCFILES is this folder and then {_ROOT}. The model, in SI units:",
        *(f"#   {row}" for row in model.to_frame().to_csv(index=False).splitlines()),
        statement,
        f"LOCGRID {_grid(counts, box[:, 0], step)} PROB_DENSITY SAVE",
        *(f"GTSRCE {name} XYZ {_km(point)} 0" for name, point in zip(names, points, strict=True)),
    ]
    contents[f"{_ROOT}.in"] = "\n".join(lines) + "\n"
    write_files(directory, contents, filter(None, [receivers.attrs.get("file")]))
    lost = [(phase, counted(count, "node")) for phase, count in holes.items() if count]
    announce(directory, [f"no {phase} ray reaches {nodes}, which hold -1" for phase, nodes in lost])


def _ends(axis: str, limits: Sequence[float]) -> Floats:
    ends = as_numbers(axis, limits, "(least, greatest), in metres")
    if ends.shape != (2,) or not -1e9 < ends[0] < ends[1] < 1e9:
        raise InputError(f"{axis} must be (least, greatest), in metres, not {limits!r}")
    return ends


def _check_size(directory: File, nodes: Floats, n_phases: int) -> None:
    remedy = "take a longer step or a smaller box"
    check_memory(f"a grid of {nodes.max():,.0f} nodes", _BYTES_A_NODE * nodes.max(), remedy)
    path = Path(directory).absolute()
    free = shutil.disk_usage(next(each for each in (path, *path.parents) if each.exists())).free
    if (needed := 4 * n_phases * nodes.sum()) > free:
        sizes = f"{needed / 1e9:,.1f} GB of disk, and {free / 1e9:,.1f} GB are free"
        raise InputError(f"the grids need {sizes}; {remedy}", directory)


def _times(
    model: LayeredModel, point: Floats, axes: list[Any], phase: str, threads: int | None
) -> Iterator[Floats]:
    """In NonLinLoc's order, z fastest. By reciprocity, the rays start at the receiver."""
    if model.is_flat_vti:
        yield travel_time_table(model, point[2], axes[1], axes[2], phase, threads=threads)
        return
    shape = [len(axis) for axis in axes]
    for start in range(0, total := int(np.prod(shape)), _NODES_AT_ONCE):
        index = np.unravel_index(np.arange(start, min(start + _NODES_AT_ONCE, total)), shape)
        nodes = np.column_stack([axis[i] for axis, i in zip(axes, index, strict=True)])
        yield trace(model, point, nodes, phase, threads=threads).time


def _km(metres: Any) -> str:
    return " ".join(f"{value / 1e3:z.9f}" for value in metres)


def _grid(shape: Floats, corner: Floats, step: float) -> str:
    return f"{' '.join(f'{count:.0f}' for count in shape)}  {_km(corner)}  {_km([step] * 3)}"


def _transform(coordinates: Coordinates | None) -> tuple[str, str]:
    """The header's line, and the control file's. With a crs, NonLinLoc works in its kilometres."""
    if coordinates is None or coordinates.origin is None:
        return "TRANSFORM  NONE", "TRANS NONE"
    latitude, longitude = coordinates.origin[0], (coordinates.origin[1] + 180) % 360 - 180
    origin = f"LatOrig {latitude:.8f}  LongOrig {longitude:.8f}  RotCW 0.000000"
    statement = f"TRANS TRANS_MERC WGS-84 {latitude:.8f} {longitude:.8f} 0.0"
    return f"TRANSFORM  TRANS_MERC RefEllipsoid WGS-84  {origin}", statement
