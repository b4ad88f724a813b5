"""A first project file, for the files that a user has."""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from pyanray._vocabulary import PICKS
from pyanray.errors import InputError, some_of
from pyanray.io._atomic import check_paths, write_paths
from pyanray.io._formats._positions import read_deviation
from pyanray.io._formats._recognise import format_of
from pyanray.io._project import parse_project
from pyanray.io._readers import read_model, read_unplaced
from pyanray.io._tables import read_table
from pyanray.io._text import File
from pyanray.io._toml import toml_value
from pyanray.io._workbook import sheet_titles
from pyanray.survey import Coordinates, Project

# What a file's name suggests, which settles it where the contents do not.
_HINTS = {
    "model": "model|veloc|layer",
    "picks": "pick|phase|arrival",
    "receivers": "receiver|station|geophone|sensor",
    "sources": "source|event|shot|perf|catalog",
}
_NOT_TABLES = {".toml", ".json", ".md", ".py", ".html", ".png", ".pdf", ".las", ".mseed", ".sgy"}
_SETTINGS = """
[picks]
sigma = 0.001                 # s, where the picks give none; set it to your picking error
arrivals = "first"            # first | direct
t0 = "mean"                   # mean | p-only | per-phase | first-pick | known
loss = "squared"              # huber or cauchy if some picks are wrong

[inversion]
free = {free}   # a value for each layer; vp0 and vs0 may be added
shared = []                   # one value for all layers
station_terms = false         # a delay for each receiver and phase
# layers = [1]                # only these move
# priors.epsilon = 0.1        # a sigma about the start

[location]
# z = [0, 5000]               # where events may lie, m; likewise x and y
# side = 120                  # seen from one well, events lie toward this azimuth
confidence = 0.9              # of the ellipsoids
"""
_NO_COORDINATES = """
# [coordinates]               # where x and y lie on the Earth; QuakeML needs it
# origin = [54.34, -117.24]   # the latitude and longitude of x = y = 0; or crs = "EPSG:32611"
"""
_NO_WELLS = """
# [wells.A]                   # for rows that give well and md in place of x, y and z
# survey = "deviation.csv"    # md, inclination, azimuth
# x = 0                       # the wellhead; or latitude, longitude and elevation
# y = 0
# z = 0
"""


def init_project(
    folder: File = ".",
    file: File | None = None,
    *,
    model: File | None = None,
    receivers: File | None = None,
    picks: File | None = None,
    sources: File | None = None,
    coordinates: Coordinates | None = None,
    wells: Mapping[str, Mapping[str, Any]] | None = None,
) -> Project:
    """Writes a commented project file, by default `project.toml` in the folder, and returns it.

    Nothing is overwritten, and nothing is written unless the project is valid.

    Parameters
    ----------
    folder : str or path, optional
        Tables that are not named are recognised among its files.
    file : str or path, optional
        The project file to write.
    model, receivers, picks, sources : str or path, optional
        The files of those tables.
    coordinates : Coordinates, optional
        Where x and y lie on the Earth.
    wells : mapping, optional
        For each name, the keys of its `[wells.NAME]`.

    Returns
    -------
    Project
        As `read_project` would return it.
    """
    if not Path(folder).is_dir():
        raise InputError("is not a folder", folder)
    file = Path(folder, "project.toml") if file is None else Path(file)
    if os.path.lexists(file):
        raise InputError("exists already; edit it, or name another output", file)
    check_paths([file])
    given = {"model": model, "receivers": receivers, "picks": picks, "sources": sources}
    files = {part: Path(path) for part, path in given.items() if path is not None}
    for path in files.values():
        if not path.exists():
            raise InputError("there is no such file", path)
    files |= _recognise(Path(folder), files)

    def relative(path: File) -> str:
        target = Path(path).parent.resolve() / Path(path).name
        way = Path(os.path.relpath(target, file.parent.resolve())).as_posix()
        return target.as_posix() if way.count("../") > 2 else re.sub("^~", "./~", way)

    def text(coordinates: Coordinates | None, free: list[str]) -> str:
        head = [
            f"# Written by pyanray {metadata.version('pyanray')}. Paths are relative to this file.",
            "# Units are m, s and degrees; x is east, y north and z depth, positive down.",
            f"name = {toml_value(Path(folder).resolve().name)}\n",
        ]
        paths = _section("files", {part: relative(files[part]) for part in given if part in files})
        places = [_section("coordinates", vars(coordinates)) if coordinates else _NO_COORDINATES]
        for name, keys in (wells or {}).items():
            survey = {"survey": relative(keys["survey"])} if keys.get("survey") else {}
            places.append(_section(f"wells.{toml_value(name)}", {**keys, **survey}))
        places += [] if wells else [_NO_WELLS]
        return "\n".join(head) + paths + "".join(places) + _SETTINGS.format(free=toml_value(free))

    try:
        project = parse_project(text(coordinates, ["epsilon", "delta", "gamma"]), file)
    except InputError as error:  # a line of a file that was never written is no help
        for section, flags in (("[wells.", "--well"), ("[coordinates]", "--origin or --crs")):
            error.cause += f". For init, that is {flags}" * (section in error.cause)
        raise (InputError(error.cause) if error.file == file else error) from None
    has_shear = not project.survey.picks.is_p.all()
    free = ["epsilon", "delta", *["gamma"] * has_shear]
    # The origin is written down, so that it stays put when receivers are added.
    write_paths({file: text(project.coordinates, free)})
    return project if has_shear else project.replace(free=free)


def _section(name: str, keys: Mapping[str, Any]) -> str:
    lines = [f"{key} = {toml_value(value)}\n" for key, value in keys.items() if value is not None]
    return f"\n[{name}]\n" + "".join(lines)


def _recognise(folder: Path, named: dict[str, Path]) -> dict[str, Path]:
    """Of several files that would do: the one with the table's own name, then a telling name."""
    if not (missing := [part for part in _HINTS if part not in named]):
        return {}
    taken = {path.resolve() for path in named.values()}
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.is_file() and path.name[0] not in ".~" and path.suffix.lower() not in _NOT_TABLES
    ]
    with _unannounced():  # the files that are chosen are read again
        holds = {p: _holds(p) for p in paths if p.resolve() not in taken or is_zipfile(p)}
    found: dict[str, Path] = {}
    for part in missing:
        able = [path for path, parts in holds.items() if part in parts]
        telling = [path for path in holds if re.search(_HINTS[part], path.name, re.I)]
        exact = [path for path in holds if path.stem.lower() == part]
        chiefly = [path for path in able if holds[path][0] == part or _is_book(path, holds[path])]
        # One with a telling name that holds nothing is read, so that its fault is shown.
        faulty = [path for path in telling if not holds[path]]
        faulty = faulty or [
            path
            for path in holds
            if holds[path] and is_zipfile(path) and part not in holds[path]
            if re.search(_HINTS[part], " ".join(sheet_titles(path)), re.I)
        ]
        choices = exact or [p for p in chiefly if p in telling] or chiefly or faulty
        if not choices and (picks := (named | found).get("picks")):
            has_it = (kind := format_of(picks)) is not None and part in kind.readers
            choices = [picks] * has_it
        if len(choices) > 1:
            names = some_of(path.name for path in choices)
            raise InputError(f"{names} could each be the {part}; choose with --{part}", folder)
        if choices:
            found[part] = choices[0]
        elif part != "sources":
            how = ", a table of top, vp0, vs0, or make one by model-from-log" * (part == "model")
            raise InputError(f"no file here holds the {part}; name it with --{part}{how}", folder)
    return found


@contextmanager
def _unannounced() -> Iterator[None]:
    logger = logging.getLogger("pyanray")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _is_book(path: Path, parts: list[str]) -> bool:
    """Whether it has a sheet for each of several tables."""
    return len(parts) > 1 and is_zipfile(path)


def _holds(path: Path) -> list[str]:
    """The tables in a file, the chief one first."""
    if found := format_of(path):
        return list(found.readers)
    trials: dict[str, Any] = {
        "picks": lambda: read_table(path, PICKS),
        "model": lambda: read_model(path),
        "deviation": lambda: read_deviation(path),
        "receivers": lambda: read_unplaced(path, "receiver"),
        "sources": lambda: read_unplaced(path, "source"),
    }
    parts, is_workbook = list[str](), is_zipfile(path)
    receivers: list[str] = []
    for part, read in trials.items():
        try:
            table = read()
        except InputError:
            continue
        if part == "receivers":
            receivers = list(table["receiver"])
        if part == "sources" and is_workbook:
            # The sheet of picks or of receivers can pass for one of sources.
            is_other = table["source"].duplicated().any() or list(table["source"]) == receivers
            if is_other and parts and not re.search(_HINTS[part], path.name, re.I):
                continue
        if part != "sources" or table.shape[1] > 1:  # a column of ids alone could be anything
            parts.append(part)
        if parts and not is_workbook and part not in ("receivers", "sources"):
            break
    return sorted(parts, key=lambda part: not re.search(_HINTS.get(part, "$"), path.name, re.I))
