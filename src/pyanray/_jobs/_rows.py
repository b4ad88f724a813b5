"""Frozen dataclasses of arrays that share their first axis, or of further such dataclasses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

_Record = TypeVar("_Record")


def _combine(function: Callable[..., Any], *records: Any) -> Any:
    first: Any = records[0]
    if not hasattr(first, "__dataclass_fields__"):
        return function(*records)
    parts = ([getattr(record, field.name) for record in records] for field in fields(first))
    return type(first)(*(_combine(function, *part) for part in parts))


def rows_of(record: _Record, which: Any) -> _Record:
    taken: _Record = _combine(lambda array: array[which], record)
    return taken


def with_rows(record: _Record, which: Any, rows: _Record) -> _Record:
    """A copy in which the chosen rows are those of the other record."""

    def put(array: Any, new: Any) -> Any:
        array = array.copy()
        array[which] = new
        return array

    changed: _Record = _combine(put, record, rows)
    return changed


def joined(records: Sequence[_Record]) -> _Record:
    whole: _Record = _combine(lambda *arrays: np.concatenate(arrays), *records)
    return whole


def flattened(record: Any, prefix: str = "") -> dict[str, Any]:
    if not is_dataclass(record):
        return {prefix: record}
    parts = (flattened(getattr(record, f.name), f"{prefix}.{f.name}") for f in fields(record))
    return {name: array for part in parts for name, array in part.items()}


def rebuilt(kind: Any, arrays: Mapping[str, Any], prefix: str = "") -> Any:
    if not hasattr(kind, "__dataclass_fields__"):
        return arrays[prefix]
    return kind(*(rebuilt(f.type, arrays, f"{prefix}.{f.name}") for f in fields(kind)))
