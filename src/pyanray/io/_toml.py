"""What tomllib lacks: the line of a key, and writing a value."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np


def line_of(text: str, section: str, key: str) -> int | None:
    """The line that sets the most of a dotted key, which TOML may spell in several ways."""
    wanted = [part for part in (*section.split("."), *key.split(".")) if part]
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


def toml_value(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
