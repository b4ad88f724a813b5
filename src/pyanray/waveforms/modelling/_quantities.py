"""Checks of the numbers that plane-wave theory takes, which may each be an array."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError, setting_error
from pyanray.survey import as_numbers

_Rule = tuple[str, Callable[[Floats], Any]]
_POSITIVE: _Rule = "a positive number", lambda x: (x > 1e-30) & (x < 1e30)
_COMPLIANCE: _Rule = (
    "a compliance in m/Pa, such as 1e-10, or 0 or inf",
    lambda x: (x >= 0) & ((x < 1) | (x == np.inf)),
)
_RULES: dict[str, _Rule] = {
    "angle": ("from -90 to 90 degrees", lambda x: np.abs(x) <= 90),
    "frequency": ("0 or more, in Hz", lambda x: (x >= 0) & (x < 1e30)),
    "bn": _COMPLIANCE,
    "bt": _COMPLIANCE,
}


def quantities(**given: ArrayLike) -> list[Floats]:
    """In order, and broadcast. One with no rule of its own must be positive."""
    arrays = {}
    for key, value in given.items():
        form, is_fine = _RULES.get(key, _POSITIVE)
        arrays[key] = array = as_numbers(key, value, form)
        if len(wrong := array[~is_fine(array)]):
            raise setting_error(key, f"must be {form}, not {wrong[0]:g}")
    try:
        alike = dict(zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True))
    except ValueError:
        shapes = ", ".join(f"{key} {each.shape}" for key, each in arrays.items() if each.ndim)
        raise InputError(f"these shapes do not broadcast: {shapes}") from None
    if "vp" in alike and (3 * alike["vp"] ** 2 <= 4 * alike["vs"] ** 2).any():
        raise setting_error("vs", "must be under 0.866 of vp, or the rock is unstable")
    return list(alike.values())
