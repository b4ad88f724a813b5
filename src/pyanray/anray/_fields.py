"""Checks that the parts of a deck share."""

import numpy as np
from numpy.typing import ArrayLike

from pyanray.anray._records import record_error

_LARGEST = 1e8  # beyond any length in km, angle, time or elastic parameter


def check_numbers(record: str, **values: ArrayLike) -> None:
    for name, value in values.items():
        numbers = np.asarray(value)
        if numbers.dtype.kind not in "iuf":
            raise record_error(record, f"{name} must be numeric, not {value!r}")
        if (wrong := numbers[~(np.abs(numbers) < _LARGEST)]).size:
            raise record_error(record, f"{name} = {wrong[0]:g} is out of range")


def freeze(part: object, record: str, **lengths: int | None) -> None:
    """Turns fields of a frozen dataclass into flat tuples of floats, of the given lengths."""
    for name, length in lengths.items():
        check_numbers(record, **{name: getattr(part, name)})
        values = tuple(np.asarray(getattr(part, name), dtype=float).ravel().tolist())
        if length not in (None, len(values)):
            raise record_error(record, f"{name} needs {length} values, not {len(values)}")
        object.__setattr__(part, name, values)
