"""What an output records of how it was made."""

import json
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np


def record_beside(table: Path, command: str, settings: Mapping[str, Any]) -> dict[Path, str]:
    """A lone table has no room for it, since other programs must read it as plain CSV."""
    record = {"pyanray": metadata.version("pyanray"), "command": command, "settings": settings}
    return {table.with_name(f"{table.name}.json"): json_text(record)}


def json_text(document: Mapping[str, Any]) -> str:
    """JSON has no NaN or infinity, so those are null."""
    strict = json.loads(json.dumps(document, default=_plain), parse_constant=lambda _: None)
    return json.dumps(strict, indent=2, ensure_ascii=False) + "\n"


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    # Only a file's name, so that a result does not depend on the folder that it was made in.
    return value.name if isinstance(value, Path) else str(value)
