"""Project files, in TOML."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyanray._types import Progress, quiet
from pyanray.errors import InputError, SettingError, suggest
from pyanray.io import _readers
from pyanray.io._atomic import write_files
from pyanray.io._table_text import table_text
from pyanray.io._text import File, read_text
from pyanray.io._writers import model_file
from pyanray.survey import (
    FractureSettings,
    InversionSettings,
    LocationSettings,
    PickSettings,
    Project,
)

_READERS: dict[str, Callable[[Path], Any]] = {
    "model": _readers.read_model,
    "receivers": _readers.read_receivers,
    "picks": _readers.read_picks,
    "sources": _readers.read_sources,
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
}


def read_project(file: File, *, progress: Progress = quiet) -> Project:
    """A project file and the tables that it names, whose paths are relative to it."""
    text = read_text(file)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        line = re.search(r"line (\d+)", place)
        cause = f"is not valid TOML: {cause.lower()}. Put text and paths in 'single quotes'"
        raise InputError(cause, file, int(line[1]) if line else text.count("\n") + 1) from None

    def error_at(section: str, key: str, cause: str) -> InputError:
        return InputError(cause, file, _line_of(text, section, key))

    name = document.pop("name", None)
    for section, keys in document.items():
        _check_keys(section, keys, error_at)
    paths = {}
    for key in _READERS:
        path = document.get("files", {}).get(key)
        if path is None and key in _REQUIRED:
            raise error_at("files", "", f'[files] needs a line such as: {key} = "{key}.csv"')
        if path is not None:
            paths[key] = Path(file).parent / Path(str(path)).expanduser()
            if not isinstance(path, str) or not paths[key].is_file():
                raise error_at("files", key, f"{key}: there is no file {paths[key]}")

    parts: dict[str, Any] = {}
    section = ""
    try:
        for section, (kind, part) in _SETTINGS.items():
            parts[part] = kind(**document.get(section, {}))
        section = "inversion"  # a check against the model names any other section in its key
        readers = _READERS | {"picks": partial(_readers.read_picks, progress=progress)}
        parts |= {key: readers[key](path) for key, path in paths.items()}
        title = Path(file).resolve().parent.name if name is None else str(name)
        return Project(**parts, name=title, files=(Path(file), *paths.values()))
    except SettingError as error:
        key = error.key or ""
        raise error_at("" if key.startswith("fractures.") else section, key, error.cause) from None


def _check_keys(section: str, keys: Any, error_at: Any) -> None:
    homes = {key: home for home, names in reversed(_KEYS.items()) for key in names}
    if not isinstance(keys, dict):
        home = f"[{homes[section]}]" if section in homes else "a section"
        raise error_at("", section, f"{section!r} belongs under {home}")
    if section not in _KEYS:
        raise error_at(section, "", f"unknown section [{section}]; {suggest(section, _KEYS)}")
    for key in keys:
        if key not in _KEYS[section]:
            hint = (
                f"it belongs under [{homes[key]}]" if key in homes else suggest(key, _KEYS[section])
            )
            raise error_at(section, key, f"unknown key {key!r} in [{section}]; {hint}")


def _line_of(text: str, section: str, key: str) -> int | None:
    """The line that sets the most of a dotted key, which TOML may spell in several ways."""
    wanted = [part for part in (section, *key.split(".")) if part]
    table: list[str] = []
    best, best_line = 0, None
    for number, line in enumerate(text.split("\n"), start=1):
        if match := re.match(r"""\s*(\[*)([\w\s."'-]+?)\s*[\]=]""", line):
            parts = [part.strip(" \t\"'") for part in match[2].split(".")]
            table = parts if match[1] else table
            path = parts if match[1] else table + parts
            common = min(len(path), len(wanted))
            if path[:common] == wanted[:common] and common > best:
                best, best_line = common, number
    return best_line


def write_project(project: Project, directory: File) -> Path:
    """Writes a project's tables and its `project.toml`, and returns the path of that."""
    write_files(directory, project_files(project))
    return Path(directory) / "project.toml"


def project_files(project: Project) -> dict[str, str | bytes]:
    texts = dict([model_file(project.model)])
    for key in list(_READERS)[1:]:
        if (table := getattr(project, key)) is not None:
            table = table.reset_index(names="parameter") if key == "covariance" else table
            texts[f"{key}.csv"] = table_text(table)
    lines = [f"name = {_toml(project.name)}", "", "[files]"]
    lines += [f'{Path(name).stem} = "{name}"' for name in texts]
    for section, (kind, part) in _SETTINGS.items():
        if getattr(project, part) == FractureSettings():
            continue
        lines += ["", f"[{section}]"]
        for field in fields(kind):
            value = getattr(getattr(project, part), field.name)
            if value is not None and (field.default is not MISSING or value):
                lines.append(f"{field.name} = {_toml(value)}")
    return texts | {"project.toml": "\n".join(lines) + "\n"}


def _toml(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
