"""The vector of free parameters, and its map onto a layered model."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pyanray._types import Floats, Ints
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.errors import InputError, suggest
from pyanray.models._layered import LayeredModel


@dataclass(frozen=True, eq=False)
class Parameters:
    """Which values of a model move, and which of them move together.

    `index[layer, face, parameter]` is the place in the vector of a layer's top (face 0) or
    bottom (face 1) value, or -1 if that value is held.
    """

    index: Ints

    @classmethod
    def of(
        cls,
        model: LayeredModel,
        free: Collection[str] = THOMSEN_PARAMETERS,
        shared: Collection[str] = (),
        continuous: Collection[str] = (),
        layers: Collection[int] | None = None,
    ) -> Self:
        """One value for each layer, or two where it has a gradient in that parameter.

        A `shared` parameter has one value for all layers. A `continuous` one has a value at
        each interface and is linear between them. `layers`, counted from 1, are the only ones
        that move. In a fluid only vp0 does, and nothing in a layer given by stiffness or a grid.

        >>> model = LayeredModel([0, 400], 3000, 1500)
        >>> Parameters.of(model, free=["epsilon"], shared=["delta"]).labels
        ['epsilon[1]', 'epsilon[2]', 'delta']
        """
        for name in {*free, *shared, *continuous} - set(THOMSEN_PARAMETERS):
            raise InputError(f"unknown parameter {name!r}; {suggest(name, THOMSEN_PARAMETERS)}")
        index = np.full((len(model), 2, len(THOMSEN_PARAMETERS)), -1, dtype=np.int32)
        chosen = np.array([layers is None or i + 1 in layers for i in range(len(model))])
        for column, name in enumerate(THOMSEN_PARAMETERS):
            if name not in {*free, *shared, *continuous}:
                continue
            moves = chosen & model.is_thomsen & ((model.vs0 > 0) | (name == "vp0"))
            opens = np.ones((len(model), 2), dtype=bool)  # where a new value begins
            opens[:, 1] = model.has_gradient(name)
            if name in continuous:
                opens[1:, 0] = ~moves[:-1]
                opens[:-1, 1] |= moves[1:]
            opens[-1, 1] = False
            places = np.zeros(2 * moves.sum()) if name in shared else opens[moves].cumsum() - 1
            index[moves, :, column] = index.max() + 1 + places.reshape(-1, 2)
        return cls(index)

    def __len__(self) -> int:
        return int(self.index.max()) + 1

    def table(self) -> pd.DataFrame:
        """A row for each value of the model that moves: `layer` from 1, `parameter`, `index`."""
        moves = self.index >= 0
        moves[:, 1] &= self.index[:, 1] != self.index[:, 0]
        column, layer, face = np.nonzero(moves.transpose(2, 0, 1))
        names = [THOMSEN_PARAMETERS[c] + "_bottom" * f for c, f in zip(column, face, strict=True)]
        index = self.index[layer, face, column]
        return pd.DataFrame({"layer": layer + 1, "parameter": names, "index": index})

    @property
    def names(self) -> list[str]:
        """The Thomsen parameter behind each entry of the vector."""
        return [THOMSEN_PARAMETERS[np.nonzero(self.index == i)[2][0]] for i in range(len(self))]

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
            labels.append(name if (rows.parameter == name).sum() > 1 else f"{name}[{layer}]")
        return labels

    def values(self, model: LayeredModel) -> Floats:
        """The vector that fits a model: the mean of the top values that an entry stands for.

        An entry that stands for no top value takes its bottom value.
        """
        moves = self.index >= 0
        ends, places = model.ends(*THOMSEN_PARAMETERS), self.index[moves]
        weight = np.ones(self.index.shape)
        weight[:, 1] = ~np.isin(self.index[:, 1], self.index[:, 0])
        total: Floats = np.bincount(places, (weight * ends)[moves]).astype(float)
        return total / np.bincount(places, weight[moves])

    def apply(self, model: LayeredModel, values: Floats) -> LayeredModel:
        """The model with the vector's values. Raises `ModelError` if it is unstable."""
        ends, moves = model.ends(*THOMSEN_PARAMETERS), self.index >= 0
        ends[moves] = values[self.index[moves]]
        changes = {}
        for column, name in enumerate(THOMSEN_PARAMETERS):
            top, bottom = self.index[:, :, column].T
            graded = np.where(top >= 0, top != bottom, model.has_gradient(name))
            changes[name] = ends[:, 0, column]
            changes[f"{name}_bottom"] = np.where(graded, ends[:, 1, column], np.nan)
        return model.replace(**changes)
