"""Checks that the sections of a project file share."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from pyanray._types import Floats
from pyanray.errors import setting_error, suggest


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def check_one_of(key: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise setting_error(key, f"{value!r} is not known; {suggest(value, choices)}")


def check_positive(key: str, value: object, may_be_infinite: bool = False) -> None:
    number = float(value) if is_number(value) else math.nan  # type: ignore[arg-type]
    if not (1e-30 < number < 1e30 or (may_be_infinite and number == math.inf)):
        raise setting_error(key, f"must be a positive number, not {value!r}")


def as_numbers(key: str, value: Any, form: str) -> Floats:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise setting_error(key, f"must be {form}, not {value!r}") from None
