"""The chain rule from the kernel's sensitivities to the parameters that are not Thomsen's.

fortran/shooting/sensitivities.f90 defines the sensitivities.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats, Ints
from pyanray.elastic import STIFFNESSES, THOMSEN_PARAMETERS, from_triangle, rotate, tilt_rotation
from pyanray.errors import InputError
from pyanray.models import (
    DIP_PARAMETERS,
    FRACTURE_PARAMETERS,
    PARAMETERS,
    LayeredModel,
    Parameters,
    compliance_ends,
    rotate_compliance,
)
from pyanray.rays._packing import Packed

_FIRST_STIFFNESS, _FIRST_COMPLIANCE, _FIRST_TURN = 6, 27, 48
_BY_TOP, _BY_DIP = 51, 52
_UPPER = np.triu_indices(6)
_STEP = 1e-40  # complex, so the derivative is exact


def links_of(model: LayeredModel, parameters: Parameters, packed: Packed) -> tuple[Ints, Floats]:
    """Rows of (sensitivity, face, zone, column), each from 1, and the weight of each row."""
    rows: list[tuple[Any, ...]] = []
    weights: list[float] = []
    for i, name in enumerate(PARAMETERS):
        index = parameters.index[:, :, i]
        if name in THOMSEN_PARAMETERS or (index < 0).all():
            continue
        if name == "top":
            above = len(packed.layers) - len(model)  # a zone above the first top has none itself
            for layer in np.flatnonzero(index[:, 0] >= 0):
                rows.append((_BY_TOP, 1, above + layer + 1, index[layer, 0] + 1))
                weights.append(1.0)
            continue
        if name in DIP_PARAMETERS:  # these come last, as fortran/core/beds.f90 needs
            rows += [(_BY_DIP + angle, 1, 1, index[0, 0] + 1) for angle in (0, 1)]
            weights += _dip_weights(model, name)
            continue
        first, slopes = _slopes(model, parameters, name, packed.turn)
        for zone, (layer, faces) in enumerate(zip(packed.layers, packed.faces, strict=True)):
            for side, face in enumerate(faces):
                for entry in np.flatnonzero(slopes[layer, face] * (index[layer, face] >= 0)):
                    rows.append((first + entry, side + 1, zone + 1, index[layer, face] + 1))
                    weights.append(slopes[layer, face, entry])
    return np.array(rows, np.int32).reshape(-1, 4), np.array(weights, float)


def _dip_weights(model: LayeredModel, name: str) -> list[float]:
    """For a degree of the parameter: radians of dip, and radians of its azimuth times sin(dip)."""
    if np.isnan([model.top_x, model.top_y]).any():
        raise InputError(f"a derivative by {name} needs top_x and top_y, about which the beds turn")
    angle, azimuth = np.radians(model._dip[:2])
    if name in ("dip", "dip_azimuth"):
        return [np.pi / 180, 0.0] if name == "dip" else [0.0, np.sin(angle) * np.pi / 180]
    axis = ("dip_east", "dip_north").index(name)
    along, across = (np.sin(azimuth + np.pi / 2 * turn) for turn in (axis, axis + 1))
    slope = np.cos(angle) * (1 + model._dip.slopes[axis] ** 2) * np.pi / 180
    return [slope * along * np.cos(angle), slope * across]


def _slopes(
    model: LayeredModel, parameters: Parameters, name: str, turn: Floats | None
) -> tuple[int, Floats]:
    """The first sensitivity that a parameter moves, and the slopes (layer, face, sensitivity)."""
    if name in FRACTURE_PARAMETERS:
        slopes = _compliance_slopes(model, parameters, name)
        slopes = slopes if turn is None else rotate_compliance(slopes, turn)
        return _FIRST_COMPLIANCE, slopes[(..., *_UPPER)]
    if name in STIFFNESSES:
        first, slopes = _FIRST_STIFFNESS, np.array(list(_stiffness_slopes(model, name)))
        slopes = (slopes if turn is None else rotate(slopes, turn))[(..., *_UPPER)]
    else:
        first, slopes = _FIRST_TURN, np.array(list(_turns(model, name)))
        slopes = (slopes if turn is None else turn @ slopes @ turn.T)[(..., *np.triu_indices(3, 1))]
    return first, np.repeat(slopes[:, None], 2, axis=1)


def _compliance_slopes(model: LayeredModel, parameters: Parameters, name: str) -> Floats:
    columns: dict[str, NDArray[Any]] = dict(model._columns)
    for own in ("zv", "zh"):  # one that is free no longer follows zt
        is_free = parameters.index[:, 0, PARAMETERS.index(own)] >= 0
        for key, values in zip(
            (own, f"{own}_bottom"), Parameters.ends_of(model, own)[..., 0].T, strict=True
        ):
            columns[key] = np.where(is_free, values, columns[key])
    ends = Parameters.ends_of(model, name)[..., 0] + 1j * _STEP
    columns |= {name: ends[:, 0], f"{name}_bottom": ends[:, 1]}
    return np.asarray(compliance_ends(columns).imag / _STEP)


def _stiffness_slopes(model: LayeredModel, name: str) -> Iterator[Floats]:
    """A layer's stiffnesses are given before its tilt."""
    change = from_triangle(np.equal(STIFFNESSES, name))
    for tilt, azimuth in zip(model.tilt, model.tilt_azimuth, strict=True):
        yield rotate(change, tilt_rotation(tilt, azimuth)) if tilt else change


def _turns(model: LayeredModel, name: str) -> Iterator[Floats]:
    for tilt, azimuth in zip(model.tilt, model.tilt_azimuth, strict=True):
        rotation = tilt_rotation(tilt, azimuth)
        if name == "tilt":
            east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
            turn = np.array([[0, 0, east], [0, 0, north], [-east, -north, 0]])
        else:  # the tilted rock turns about the vertical, and back about its own axis
            clockwise = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 0]])
            turn = clockwise - rotation @ clockwise @ rotation.T
        yield np.radians(turn)
