"""The columns of a model that describe its fractures: up to three sets in a layer."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Bools, Floats
from pyanray.elastic import find_bad_compliance, slip_compliance

SET_SUFFIXES = ("", "2", "3")
_COMPLIANCES = ("zn", "zt", "zv", "zh")

COMPLIANCES = tuple(name + suffix for suffix in SET_SUFFIXES for name in _COMPLIANCES)
FRACTURE_ANGLES = tuple(
    f"fracture_{name}{suffix}" for suffix in SET_SUFFIXES for name in ("strike", "dip")
)

Columns = Mapping[str, NDArray[Any]]


def _is_given(columns: Columns, suffix: str) -> Bools:
    return np.asarray(~np.isnan([columns[name + suffix] for name in _COMPLIANCES]).all(axis=0))


def names_fractures(columns: Columns) -> Bools:
    """For each layer, whether it gives a compliance, even one of 0."""
    return np.asarray(np.any([_is_given(columns, suffix) for suffix in SET_SUFFIXES], axis=0))


def compliance_ends(columns: Columns) -> NDArray[Any]:
    """Of all the sets together, with shape (layer, top or bottom, 6, 6)."""
    total: Any = np.zeros((len(columns["zn"]), 2, 6, 6))
    for suffix in SET_SUFFIXES:
        if not _is_given(columns, suffix).any():
            continue
        zn, zt, zv, zh = (_ends(columns, name + suffix) for name in _COMPLIANCES)
        zn, zt = _or(zn, 0), _or(zt, 0)
        strike, dip = columns[f"fracture_strike{suffix}"], columns[f"fracture_dip{suffix}"]
        angles = _or(strike, 0)[:, None], _or(dip, 90)[:, None]
        total = total + slip_compliance(zn, _or(zv, zt), _or(zh, zt), *angles)
    return np.asarray(total)


def _ends(columns: Columns, name: str) -> NDArray[Any]:
    return np.column_stack([columns[name], _or(columns[f"{name}_bottom"], columns[name])])


def _or(values: NDArray[Any], default: Any) -> NDArray[Any]:
    return np.where(np.isnan(values), default, values)


def find_bad_fractures(columns: Mapping[str, Floats]) -> Iterator[tuple[int, str]]:
    """Each faulty layer, from 0, with the cause."""
    for suffix in SET_SUFFIXES:
        is_open = np.zeros(len(columns["zn"]), bool)
        for name in (each + suffix for each in _COMPLIANCES):
            top, bottom = columns[name], columns[f"{name}_bottom"]
            for layer in np.flatnonzero(~np.isnan(top) | ~np.isnan(bottom)).tolist():
                if np.isnan(top[layer]):
                    yield layer, f"{name} has a bottom value but none at the top"
                for label, value in ((name, top[layer]), (f"{name}_bottom", bottom[layer])):
                    if not np.isnan(value) and (cause := find_bad_compliance(label, value)):
                        yield layer, cause
            is_open |= (top > 0) | (bottom > 0)

        strike, dip = columns[f"fracture_strike{suffix}"], columns[f"fracture_dip{suffix}"]
        faults = {
            f"fractures need a fracture_strike{suffix}, in degrees from north": (
                is_open & np.isnan(strike) & (dip != 0)
            ),
            f"fracture_strike{suffix} is no angle in degrees": np.abs(strike) > 360,
            f"fracture_dip{suffix} must be from 0 to 180 degrees": (dip < 0) | (dip > 180),
            "fractures need a density, since their compliance is in 1/Pa": (
                is_open & np.isnan(columns["density"])
            ),
            "a fluid (vs0 = 0) cannot have fractures": is_open & (columns["vs0"] == 0),
        }
        for cause, where in faults.items():
            yield from ((layer, cause) for layer in np.flatnonzero(where).tolist())
