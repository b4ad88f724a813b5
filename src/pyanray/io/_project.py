"""Project files, in TOML."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import MISSING, fields
from functools import partial
from pathlib import Path
from typing import Any

from pyanray._types import Progress, quiet
from pyanray.errors import InputError, SettingError, suggest
from pyanray.io import _readers
from pyanray.io._atomic import write_files
from pyanray.io._formats._adapting import adapted_picks
from pyanray.io._formats._positions import read_deviation
from pyanray.io._table_text import table_text
from pyanray.io._text import File, read_text
from pyanray.io._toml import line_of, toml_value
from pyanray.io._writers import model_file
from pyanray.survey import (
    Coordinates,
    FractureSettings,
    InversionSettings,
    LocationSettings,
    PickSettings,
    Project,
    Well,
)

_READERS: dict[str, Callable[[Path], Any]] = {
    "model": _readers.read_model,
    "receivers": partial(_readers.read_unplaced, key="receiver"),
    "picks": _readers.read_picks,
    "sources": partial(_readers.read_unplaced, key="source"),
    "station_terms": _readers.read_station_terms,
    "covariance": _readers.read_covariance,
}
_REQUIRED = ("model", "receivers", "picks")

# For each section of settings: its class, and the part of a Project that it becomes.
_SETTINGS: dict[str, tuple[Any, str]] = {
    "picks": (PickSettings, "pick_settings"),
    "inversion": (InversionSettings, "inversion"),
    "location": (LocationSettings, "location"),
    "fractures": (FractureSettings, "fractures"),
}
_KEYS = {
    "files": [*_READERS],
    **{section: [f.name for f in fields(kind)] for section, (kind, _) in _SETTINGS.items()},
    "coordinates": [f.name for f in fields(Coordinates)],
    "wells": [],
}


def read_project(file: File, *, progress: Progress = quiet) -> Project:
    """A project file and the tables that it names, whose paths are relative to it.

    Parameters
    ----------
    file : str or path
        The project file, in TOML.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    Project
        Checked, and in SI units.

    Raises
    ------
    InputError
        For the first fault, with its file and, where it has one, its line.
    """
    return parse_project(read_text(file), file, progress)


def parse_project(text: str, file: File, progress: Progress = quiet) -> Project:
    """The project that `file` would be if it held the text."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        line = re.search(r"line (\d+)", place)
        cause = f"is not valid TOML: {cause.lower()}. Put text and paths in 'single quotes'"
        raise InputError(cause, file, int(line[1]) if line else text.count("\n") + 1) from None

    def error_at(section: str, key: str, cause: str) -> InputError:
        return InputError(cause, file, line_of(text, section, key))

    def find(section: str, key: str, given: object) -> Path:
        path = beside(file, str(given))
        may_be_folder = key in ("picks", "sources", "receivers")
        if not (isinstance(given, str) and (path.is_file() or (may_be_folder and path.is_dir()))):
            raise error_at(section, key, f"{key}: there is no file {path}")
        return path

    name = document.pop("name", None)
    for section, keys in document.items():
        _check_keys(section, keys, error_at)
    paths = {}
    for key in _READERS:
        path = document.get("files", {}).get(key)
        if path is None and key in _REQUIRED:
            raise error_at("files", "", f'[files] needs a line such as: {key} = "{key}.csv"')
        if path is not None:
            paths[key] = find("files", key, path)

    parts: dict[str, Any] = {}
    section, wells, surveys = "coordinates", {}, []
    try:
        if document.get(section):
            parts[section] = Coordinates(**document[section])
        for well, keys in document.get("wells", {}).items():
            section = f"wells.{well}"
            if "survey" in keys:
                surveys.append(find("wells", f"{well}.survey", keys["survey"]))
                keys = keys | {"survey": read_deviation(surveys[-1])}
            wells[well] = Well(**keys)
        for section, (kind, part) in _SETTINGS.items():
            parts[part] = kind(**document.get(section, {}))
        section = "inversion"  # a check against the model names any other section in its key
        readers = _READERS | {"picks": partial(_readers.read_picks, progress=progress)}
        parts |= {key: readers[key](path) for key, path in paths.items()}
        parts["picks"] = adapted_picks(
            parts["picks"], parts["receivers"], parts["pick_settings"].sigma, paths["picks"]
        )
        title = Path(file).resolve().parent.name if name is None else str(name)
        files = (Path(file), *paths.values(), *surveys)
        return Project(**parts, wells=wells, name=title, files=files)
    except SettingError as error:
        key = error.key or ""
        raise error_at("" if key.startswith("fractures.") else section, key, error.cause) from None


def beside(file: File, path: str) -> Path:
    """Where a path in a project file leads, whether or not the project's folder exists yet."""
    folder, given = Path(file).parent, Path(path).expanduser()
    return folder / given if folder.exists() else (folder / given).resolve()


def _check_keys(section: str, keys: Any, error_at: Any) -> None:
    homes = {key: home for home, names in reversed(_KEYS.items()) for key in names}
    if not isinstance(keys, dict):
        home = f"[{homes[section]}]" if section in homes else "a section"
        raise error_at("", section, f"{section!r} belongs under {home}")
    if section not in _KEYS:
        raise error_at(section, "", f"unknown section [{section}]; {suggest(section, _KEYS)}")
    if section == "wells":
        _check_wells(keys, error_at)
        return
    for key in keys:
        if key not in _KEYS[section]:
            hint = (
                f"it belongs under [{homes[key]}]" if key in homes else suggest(key, _KEYS[section])
            )
            raise error_at(section, key, f"unknown key {key!r} in [{section}]; {hint}")


def _check_wells(wells: dict[str, Any], error_at: Any) -> None:
    known = [f.name for f in fields(Well)]
    for name, keys in wells.items():
        if not isinstance(keys, dict):
            raise error_at("wells", name, f"{name!r} belongs under a well's own [wells.NAME]")
        for key in keys.keys() - known:
            cause = f"unknown key {key!r} in [wells.{name}]; {suggest(key, known)}"
            raise error_at("wells", f"{name}.{key}", cause)


def write_project(project: Project, directory: File) -> Path:
    """Writes a project's tables and its `project.toml`, and returns the path of that.

    Parameters
    ----------
    project : Project
        Its tables are written in our names and in SI units.
    directory : str or path
        The folder to write in.

    Returns
    -------
    Path
        For `read_project`.
    """
    write_files(directory, project_files(project))
    return Path(directory) / "project.toml"


def project_files(project: Project) -> dict[str, str | bytes]:
    texts = dict([model_file(project.model)])
    for key in list(_READERS)[1:]:
        if (table := getattr(project, key)) is not None:
            table = table.reset_index(names="parameter") if key == "covariance" else table
            texts[f"{key}.csv"] = table_text(table)
    lines = [f"name = {toml_value(project.name)}", "", "[files]"]
    lines += [f'{Path(name).stem} = "{name}"' for name in texts]
    if project.coordinates:  # wells are not needed, since the tables now have x, y and z
        given = vars(project.coordinates).items()
        lines += ["", "[coordinates]", *(f"{key} = {toml_value(it)}" for key, it in given if it)]
    for section, (kind, part) in _SETTINGS.items():
        if getattr(project, part) == FractureSettings():
            continue
        lines += ["", f"[{section}]"]
        for field in fields(kind):
            value = getattr(getattr(project, part), field.name)
            if value is not None and (field.default is not MISSING or value):
                lines.append(f"{field.name} = {toml_value(value)}")
    return texts | {"project.toml": "\n".join(lines) + "\n"}
