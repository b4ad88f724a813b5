"""The rock between the fractures, and the fractures that a crack density stands for."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.elastic import Fractures, Thomsen, as_stiffness
from pyanray.errors import InputError, ModelError, layer_error, suggest
from pyanray.models import COMPLIANCES, FRACTURE_ANGLES, SET_SUFFIXES, LayeredModel


def crack_set(
    rock: Thomsen, crack_density: float, zn_zt: float, strike: float, *, equal_slip: bool = False
) -> Fractures:
    """The vertical fractures that `invert_splitting` means by these numbers.

    They slip as penny-shaped cracks of that density do (Gajek Eq. 26-27), which in VTI rock differs
    down the dip and along the strike.

    Parameters
    ----------
    rock : Thomsen
        Between the fractures. It needs a density.
    crack_density : float
        The number of cracks in a unit volume, times the cube of their radius.
    zn_zt : float
        The normal compliance over that along the strike.
    strike : float
        In degrees clockwise from north.
    equal_slip : bool, optional
        Whether both shear compliances take the value down the dip.

    Returns
    -------
    Fractures
        With compliances in 1/Pa.

    Examples
    --------
    >>> cracks = crack_set(Thomsen(4000, 2000, density=2500), 0.075, 0.5, strike=30)
    >>> f"{cracks.zn:.2g} {cracks.zv:.2g} {cracks.zh:.2g}"
    '8e-12 1.6e-11 1.6e-11'
    """
    if not isinstance(rock, Thomsen):
        kind = type(rock).__name__
        raise InputError(f"the rock must be a Thomsen, as from `medium_at`, not a {kind}")
    if not 0 <= zn_zt < np.inf:
        raise InputError(f"zn_zt must be 0 or a positive number, not {zn_zt:g}")
    dry = Fractures.from_crack_density(crack_density, rock, strike)
    zv, zh = dry.zv or 0.0, dry.zh or 0.0
    return Fractures(zn_zt * zv, zv, strike) if equal_slip else replace(dry, zn=zn_zt * zh)


def fractured_model(
    background: Thomsen | LayeredModel, *sets: Fractures, layer: int | str | None = None
) -> LayeredModel:
    """The model with these sets, and no others, in one layer. A `Thomsen` becomes a half-space.

    Parameters
    ----------
    background : Thomsen or LayeredModel
        The rock between the fractures.
    *sets : Fractures
        Up to two, such as `crack_set` returns.
    layer : str or int, optional
        A name, or a number from 1. A model of one layer needs none.

    Returns
    -------
    LayeredModel
        A new one.
    """
    for each in sets:
        if not isinstance(each, Fractures):
            raise InputError(
                f"each set must be a Fractures, not a {type(each).__name__}; call it like "
                "fractured_model(background, first, second, layer=2)"
            )
    if len(sets) > len(SET_SUFFIXES):
        raise InputError(
            f"a layer holds at most {len(SET_SUFFIXES)} sets of fractures, not {len(sets)}"
        )
    model = as_model(background)
    bottoms = (f"{name}_bottom" for name in COMPLIANCES)
    cells: dict[str, float | None] = dict.fromkeys((*COMPLIANCES, *FRACTURE_ANGLES, *bottoms))
    for suffix, each in zip(SET_SUFFIXES, sets, strict=False):
        own = {"zn": each.zn, "zv": each.zv, "zh": each.zh, "fracture_strike": each.strike}
        own["zt"] = each.zt if None in (each.zv, each.zh) else None
        own["fracture_dip"] = None if each.dip == 90 else each.dip
        cells |= {name + suffix: value for name, value in own.items()}
    return with_cells(model, find_layer(model, layer), cells)


def with_cells(model: LayeredModel, index: int, cells: dict[str, Any]) -> LayeredModel:
    """With some values of one layer changed. None blanks a cell."""
    columns = {name: model._columns[name].copy() for name in cells}
    for name, value in cells.items():
        columns[name][index] = np.nan if value is None else value
    return model.replace(**columns)


def as_model(background: Thomsen | LayeredModel) -> LayeredModel:
    if isinstance(background, LayeredModel):
        return background
    if not isinstance(background, Thomsen):
        kind = type(background).__name__
        raise InputError(f"the background must be a Thomsen or a LayeredModel, not a {kind}")
    density = None if background.density == 1 else background.density
    columns: dict[str, Any] = vars(background) | {"density": density}
    return LayeredModel([0.0], **columns)


def find_layer(model: LayeredModel, layer: int | str | None) -> int:
    """Its index, from 0. It must be a solid, and no grid."""
    choices = [name or str(i + 1) for i, name in enumerate(model.name)]
    if layer is None and len(model) > 1:
        cause = f"the model has {len(model)} layers, so say which layer the rays cross; "
        raise InputError(cause + suggest("", choices))
    if layer is None:
        index = 0
    elif layer and layer in model.name:
        index = model.name.index(layer)
    elif (isinstance(layer, Integral) or str(layer).isdecimal()) and 1 <= int(layer) <= len(model):
        index = int(layer) - 1
    else:
        raise InputError(f"the model has no layer {layer!r}; {suggest(layer, choices)}")
    if model.vs0[index] == 0 or model._has_grid[index]:
        cause = "splitting needs a solid layer, and this is a fluid or a grid"
        raise layer_error(index + 1, cause, model.name[index])
    return index


def rock_of(model: LayeredModel, index: int) -> Thomsen:
    """The middle of a layer, without its fractures."""
    if model.tilt[index] or not model.is_thomsen[index]:
        cause = "the background must be VTI, by Thomsen's parameters and with no tilt"
        raise layer_error(index + 1, cause, model.name[index])
    return model.medium_at(model.top[index : index + 2].mean())


def moduli_of(medium: Thomsen | LayeredModel | ArrayLike, layer: int | str | None) -> Floats:
    """A 6 by 6 stiffness, in any unit."""
    if isinstance(medium, LayeredModel):
        index = find_layer(medium, layer)
        return np.asarray(medium.moduli_ends()[index].mean(axis=0))
    if layer is not None:
        raise InputError("only a model has layers to choose from")
    stiffness = medium.stiffness if isinstance(medium, Thomsen) else as_stiffness(medium)
    if stiffness.ndim > 2 or not np.isfinite(stiffness).all():
        raise ModelError("a stiffness is one 6 by 6 matrix of finite numbers")
    is_lopsided = np.abs(stiffness - stiffness.T).max() > 1e-9 * np.abs(stiffness).max()
    if is_lopsided or np.linalg.eigvalsh(stiffness)[0] <= 0:
        raise ModelError("splitting needs a solid, whose stiffness is symmetric positive definite")
    return stiffness
