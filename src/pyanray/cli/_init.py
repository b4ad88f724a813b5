"""`pyanray init`: a commented project for the user's files."""

import shlex
from pathlib import Path
from typing import Any

from pyanray import io
from pyanray.errors import InputError
from pyanray.survey import Coordinates


def init(
    folder: Path,
    output: Path | None,
    origin: list[float] | None,
    crs: str | None,
    well: list[list[str]] | None,
    quiet: bool,
    **tables: Path | None,
) -> None:
    coordinates = Coordinates(origin, crs) if origin or crs else None
    wells = {name: _keys(survey, head) for name, survey, *head in well or ()}
    project = io.init_project(folder, output, coordinates=coordinates, wells=wells, **tables)
    if not quiet:
        file, *others = project.files
        parts = ("model", "receivers", "picks", *["sources"] * (project.sources is not None))
        for part, path in zip(parts, others, strict=False):
            print(f"{part:10}{path}")
        print(f"Wrote {file}. Next: pyanray check {shlex.quote(str(file))}")


def _keys(survey: str, head: list[str]) -> dict[str, Any]:
    try:
        return {"survey": survey, **dict(zip("xyz", map(float, head), strict=True))}
    except ValueError:
        raise InputError(f"--well needs the head's x, y and z, not {' '.join(head)}") from None
