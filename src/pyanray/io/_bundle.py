"""Tables, a summary and whatever goes with them, written together."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from pyanray.io._atomic import Content, write_files
from pyanray.io._provenance import json_text
from pyanray.io._table_text import table_pieces
from pyanray.io._text import File


class Result(Protocol):
    @property
    def tables(self) -> Mapping[str, pd.DataFrame]: ...

    @property
    def summary(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Bundle:
    """For a result that does not bring its own."""

    tables: Mapping[str, pd.DataFrame]
    summary: dict[str, Any]


def write_bundle(
    result: Result,
    directory: File,
    extras: Mapping[str, Content],
    inputs: Collection[File] = (),
    possible: Collection[str] = (),
) -> None:
    """Of the `possible` files, those that an earlier result wrote and this does not are removed."""
    contents: dict[str, Content] = {
        f"{name}.csv": table_pieces(table) for name, table in result.tables.items()
    }
    contents.update(extras)
    names = [*contents, "summary.json"]
    summary = result.summary | {"pyanray": metadata.version("pyanray"), "files": names}
    contents["summary.json"] = json_text(summary)
    stale = (written_before(Path(directory)) & set(possible)) - set(names)
    write_files(directory, contents, inputs)
    kept = {Path(path).resolve() for path in inputs}
    for path in (Path(directory, name) for name in stale):
        if path.resolve() not in kept:
            path.unlink(missing_ok=True)


def written_before(directory: Path) -> set[str]:
    try:
        return set(json.loads((directory / "summary.json").read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
