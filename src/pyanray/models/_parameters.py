"""The vector of free parameters, and its map onto a layered model."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats, Ints
from pyanray.elastic import STIFFNESSES, THOMSEN_PARAMETERS, Thomsen
from pyanray.errors import InputError, ModelError, layer_error, suggest
from pyanray.models._dip import Dip
from pyanray.models._fracture_sets import names_fractures
from pyanray.models._layered import LayeredModel
from pyanray.models._model3d import Model3D

COMPLIANCE_PARAMETERS = ("zn", "zt", "zv", "zh")
FRACTURE_PARAMETERS = (*COMPLIANCE_PARAMETERS, "fracture_strike", "fracture_dip")
ROCK_PARAMETERS = (*THOMSEN_PARAMETERS, *FRACTURE_PARAMETERS, "tilt", "tilt_azimuth", *STIFFNESSES)
_APPARENT_DIPS = ("dip_east", "dip_north")
DIP_PARAMETERS = ("dip", "dip_azimuth", *_APPARENT_DIPS)
SHAPE_PARAMETERS = ("top", *DIP_PARAMETERS)
PARAMETERS = (*ROCK_PARAMETERS, *SHAPE_PARAMETERS)
GRADED_PARAMETERS = (*THOMSEN_PARAMETERS, *COMPLIANCE_PARAMETERS, *STIFFNESSES)
ALL_STIFFNESSES = "cij"


def spelled_out(names: Collection[str]) -> set[str]:
    """With the 21 stiffnesses in place of their shorthand."""
    return {each for name in names for each in (STIFFNESSES if name == ALL_STIFFNESSES else [name])}


@dataclass(frozen=True, eq=False)
class Parameters:
    """Which values of a model move, and which of them move together.

    `Parameters.of` makes one from names.

    Parameters
    ----------
    index : ndarray of int, shape (layers, 2, parameters)
        The place in the vector of a layer's top (face 0) or bottom (face 1) value, or -1 if that
        value is held. The parameters are those of `NAMES`; any that it leaves off are held.
    """

    NAMES = PARAMETERS

    index: Ints

    def __post_init__(self) -> None:
        if (missing := len(PARAMETERS) - self.index.shape[-1]) > 0:
            held = np.full((*self.index.shape[:-1], missing), -1, self.index.dtype)
            object.__setattr__(self, "index", np.concatenate([self.index, held], axis=-1))

    @classmethod
    def of(
        cls,
        model: LayeredModel,
        free: Collection[str] = THOMSEN_PARAMETERS,
        shared: Collection[str] = (),
        continuous: Collection[str] = (),
        layers: Collection[int] | None = None,
        fractured: Collection[int] | None = None,
    ) -> Self:
        """One value for each layer, or two where it has a gradient in that parameter.

        In a fluid only vp0 moves, and nothing in a grid. Thomsen parameters move in the layers that
        they define, and c11 ... c66 in the others; but if no Thomsen parameter is free, every layer
        is taken by its stiffnesses. When a `top` moves, the values at the layers' faces stay, so
        gradients stretch; a `Surface` moves up and down with its layer's top.

        The whole stack has one `dip` and `dip_azimuth`. Or it has `dip_east` and `dip_north`, the
        apparent dips in degrees toward those two, which both have a meaning in flat beds.

        Parameters
        ----------
        model : LayeredModel
            The ground, flat or 3-D.
        free : collection of str, optional
            Any of `NAMES`, or `cij` for all 21 stiffnesses.
        shared : collection of str, optional
            Those with one value for all layers.
        continuous : collection of str, optional
            Those with a value at each interface, which are linear between them.
        layers : collection of int, optional
            The only ones that move, counted from 1.
        fractured : collection of int, optional
            The layers in which fractures move: by default those that give a compliance, or all if
            none does.

        Returns
        -------
        Parameters
            Its `labels` name the entries of the vector.

        Examples
        --------
        >>> model = LayeredModel([0, 400], 3000, 1500)
        >>> Parameters.of(model, free=["epsilon"], shared=["delta"]).labels
        ['epsilon[1]', 'epsilon[2]', 'delta']
        """
        free, shared, continuous = map(spelled_out, (free, shared, continuous))
        wanted = {*free, *shared, *continuous}
        for name in wanted - set(PARAMETERS):
            raise InputError(f"unknown parameter {name!r}; {suggest(name, PARAMETERS)}")
        for name in set(continuous) - set(GRADED_PARAMETERS):
            raise InputError(f"{name} is the same throughout a layer, so it cannot be continuous")
        if "top" in shared:
            raise InputError("each layer has a top of its own, so top cannot be shared")
        _check_dips(model, wanted)
        shared = {*shared, *DIP_PARAMETERS}
        index = np.full((len(model), 2, len(PARAMETERS)), -1, dtype=np.int32)
        chosen = np.array([layers is None or i + 1 in layers for i in range(len(model))])
        for column, name in enumerate(PARAMETERS):
            if name not in wanted:
                continue
            moves = _layers_that_move(model, name, wanted, chosen, fractured)
            opens = np.ones((len(model), 2), dtype=bool)  # where a new value begins
            opens[:, 1] = _is_graded(model, name)
            if name in continuous:
                opens[1:, 0] = ~moves[:-1]
                opens[:-1, 1] |= moves[1:]
            opens[-1, 1] = False
            places = np.zeros(2 * moves.sum()) if name in shared else opens[moves].cumsum() - 1
            index[moves, :, column] = index.max() + 1 + places.reshape(-1, 2)
        return cls(index)

    def __len__(self) -> int:
        return int(self.index.max()) + 1

    @property
    def are_thomsen(self) -> bool:
        """Whether only Thomsen's parameters move."""
        return bool((self.index[:, :, len(THOMSEN_PARAMETERS) :] < 0).all())

    @property
    def _keep_vti(self) -> bool:
        """Whether VTI layers stay so, whatever values these take."""
        return bool((self.index[:, :, len(THOMSEN_PARAMETERS) : len(ROCK_PARAMETERS)] < 0).all())

    def _holding_first_top(self) -> Self:
        index, place = self.index.copy(), self.places("top")[0]
        if place < 0:
            return self
        index[index == place] = -1
        return type(self)(index - (index > place).astype(index.dtype))

    def table(self) -> pd.DataFrame:
        """A row for each value of the model that moves: `layer` from 1, `parameter`, `index`."""
        moves = self.index >= 0
        moves[:, 1] &= self.index[:, 1] != self.index[:, 0]
        column, layer, face = np.nonzero(moves.transpose(2, 0, 1))
        names = [PARAMETERS[c] + "_bottom" * f for c, f in zip(column, face, strict=True)]
        index = self.index[layer, face, column]
        return pd.DataFrame({"layer": layer + 1, "parameter": names, "index": index})

    @property
    def names(self) -> list[str]:
        """The parameter behind each entry of the vector."""
        return [PARAMETERS[np.nonzero(self.index == i)[2][0]] for i in range(len(self))]

    @property
    def layers(self) -> Ints:
        """The deepest layer, from 0, that each entry of the vector belongs to."""
        return np.array([np.nonzero(self.index == i)[0][-1] for i in range(len(self))], dtype=int)

    @property
    def labels(self) -> list[str]:
        """Such as `epsilon[2]`, `vp0_bottom[1]`, or `delta` where layers share it."""
        labels = []
        for _, rows in self.table().groupby("index"):
            name, layer = rows.parameter.iloc[-1], rows.layer.iloc[-1]
            is_shared = name in DIP_PARAMETERS or (rows.parameter == name).sum() > 1
            labels.append(name if is_shared else f"{name}[{layer}]")
        return labels

    @staticmethod
    def ends_of(model: LayeredModel, *names: str) -> Floats:
        """As `model.ends`, for any parameters, with what the blank ones stand for."""
        ends = np.empty((len(model), 2, len(names)))
        stiffness = _stiffness_ends(model) if set(names) & set(STIFFNESSES) else ends
        for i, name in enumerate(names):
            if name in STIFFNESSES:
                ends[:, :, i] = stiffness[:, :, STIFFNESSES.index(name)]
                continue
            if name in _APPARENT_DIPS:
                ends[:, :, i] = np.degrees(np.arctan(model._dip.slopes[_APPARENT_DIPS.index(name)]))
                continue
            given = (
                model.ends(name)[..., 0]
                if name in GRADED_PARAMETERS
                else model._columns[name][:, None]
            )
            blank = (
                np.nan_to_num(model.ends("zt")[..., 0])
                if name in ("zv", "zh")
                else 90.0 * (name == "fracture_dip")
            )
            ends[:, :, i] = np.where(np.isnan(given), blank, given)
        return ends

    def places(self, name: str) -> Ints:
        """In the vector, of that parameter at the top of each layer; -1 where it is held."""
        return self.index[:, 0, PARAMETERS.index(name)]

    def values(self, model: LayeredModel) -> Floats:
        """The vector that fits a model: the mean of the top values that an entry stands for.

        An entry that stands for no top value takes its bottom value.
        """
        names, index = self._moving()
        moves, weight = index >= 0, np.ones(index.shape)
        weight[:, 1] = ~np.isin(index[:, 1], index[:, 0])
        weighted = weight * self.ends_of(model, *names)
        total: Floats = np.bincount(index[moves], weighted[moves]).astype(float)
        return total / np.bincount(index[moves], weight[moves])

    def apply(self, model: LayeredModel, values: Floats) -> LayeredModel:
        """The model with the vector's values. Raises `ModelError` if it is unstable."""
        names, index = self._moving()
        if any(is_stiffness := [name in STIFFNESSES for name in names]):
            moves = (index[:, 0, is_stiffness] >= 0).any(axis=1)
            model = _by_stiffness(model, moves & model.is_thomsen)
        changes: dict[str, Any] = {}
        for name, (top, bottom) in zip(names, index.transpose(2, 1, 0), strict=True):
            if name in _APPARENT_DIPS:
                changes |= self._true_dip(model, values)
                continue
            changes[name] = np.where(top >= 0, values[top], model._columns[name])
            if name in GRADED_PARAMETERS:
                own = np.where(top != bottom, values[bottom], np.nan)
                changes[f"{name}_bottom"] = np.where(
                    top >= 0, own, model._columns[f"{name}_bottom"]
                )
        if "top" in changes and isinstance(model, Model3D):
            model = model._with_tops(changes.pop("top"))
        return model.replace(**changes)

    def _true_dip(self, model: LayeredModel, values: Floats) -> dict[str, float]:
        slopes = model._dip.slopes
        for i, name in enumerate(_APPARENT_DIPS):
            if (place := self.places(name)[0]) < 0:
                continue
            if not abs(values[place]) < 90:
                raise ModelError(f"{name} must be under 90 degrees, not {values[place]:g}")
            slopes[i] = np.tan(np.radians(values[place]))
        dip = Dip.from_slopes(*slopes)
        return {"dip": dip.angle, "dip_azimuth": dip.azimuth}

    def _moving(self) -> tuple[list[str], Ints]:
        """The parameters that move in any layer, and their part of the index."""
        columns = np.flatnonzero((self.index >= 0).any(axis=(0, 1)))
        return [PARAMETERS[column] for column in columns], self.index[:, :, columns]


def _check_dips(model: LayeredModel, wanted: set[str]) -> None:
    if wanted & set(_APPARENT_DIPS) and wanted & {"dip", "dip_azimuth"}:
        raise InputError("free dip and dip_azimuth, or dip_east and dip_north, but not one of each")
    if (
        wanted & set(DIP_PARAMETERS)
        and isinstance(model, Model3D)
        and (model.interfaces or model.grids)
    ):
        raise InputError("a model with its own interfaces or grids has no one dip to be free")


def _layers_that_move(
    model: LayeredModel,
    name: str,
    wanted: set[str],
    chosen: Bools,
    fractured: Collection[int] | None,
) -> Bools:
    if name in SHAPE_PARAMETERS:
        return chosen | (name != "top")
    is_solid = model.vs0 > 0
    if name in THOMSEN_PARAMETERS:
        return np.asarray(chosen & model.is_thomsen & (is_solid | (name == "vp0")))
    moves: Bools = chosen & is_solid & ~model._has_grid
    if name in STIFFNESSES and wanted & set(THOMSEN_PARAMETERS):
        moves &= ~model.is_thomsen
    if name in FRACTURE_PARAMETERS and fractured is not None:
        moves &= np.isin(np.arange(len(model)) + 1, list(fractured))
    elif name in FRACTURE_PARAMETERS and (named := names_fractures(model._columns) & moves).any():
        moves = named
    for layer in np.flatnonzero(moves & np.isnan(model.density) & (not name.startswith("tilt"))):
        cause = f"it needs a density for {name} to be free; add that column to the model, in kg/m3"
        raise layer_error(int(layer) + 1, cause, model.name[layer])
    return moves


def _is_graded(model: LayeredModel, name: str) -> Bools:
    if name not in GRADED_PARAMETERS:
        return np.zeros(len(model), bool)
    if name not in STIFFNESSES:
        return model.has_gradient(name)
    varies = np.ptp(model.ends(*THOMSEN_PARAMETERS, "density"), axis=1).any(axis=1)
    return np.where(model.is_thomsen, varies, model.has_gradient(name))


def _stiffness_ends(model: LayeredModel) -> Floats:
    """The 21 of each layer's faces, before any tilt or fractures, however the layer is given."""
    stiffness, ends = model.stiffness_ends(), model.ends(*THOMSEN_PARAMETERS, "density")
    for layer in np.flatnonzero(~model._by_stiffness):
        stiffness[layer] = [Thomsen(*face).stiffness for face in np.nan_to_num(ends[layer], nan=1)]
    return stiffness[(..., *np.triu_indices(6))]


def _by_stiffness(model: LayeredModel, layers: Bools) -> LayeredModel:
    """With those layers given by their stiffnesses, which a gradient is then linear in."""
    if not layers.any():
        return model
    changes, is_graded = {}, _is_graded(model, "c11")
    for name, (top, bottom) in zip(STIFFNESSES, _stiffness_ends(model).T, strict=True):
        own = np.where(is_graded, bottom, np.nan)
        for key, values in ((name, top), (f"{name}_bottom", own)):
            changes[key] = np.where(layers, values, model._columns[key])
    return model.replace(**changes)
