"""A penalty near unstable media and tops out of order, so that steps slide along that edge.

Shortening a step keeps a trial possible, but an iteration that only shortens sticks to the edge.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyanray._estimation import Rows, State
from pyanray._types import Bools, Floats, Ints
from pyanray.elastic import STIFFNESSES, THOMSEN_PARAMETERS
from pyanray.models import LayeredModel, Parameters

_ONSET = 0.1  # the margin below which the penalty is not zero


@dataclass(frozen=True, eq=False)
class StabilityBarrier:
    """On the block `model`, which holds these parameters of this model."""

    model: LayeredModel
    parameters: Parameters
    _known: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False)

    def cost(self, state: State) -> float:
        near = np.clip(self._margins_at(state["model"]) / _ONSET, 1e-300, 1)
        return float((near - 1 - np.log(near)).sum())

    def linearise(self, state: State) -> list[Rows]:
        """A row for each margin near its limit, with the slope and curvature of its cost."""
        values = state["model"]
        margin = self._margins_at(values)
        if not (near := margin < _ONSET).any():
            return []
        nudges = 1e-30j * np.eye(len(values))  # a complex step gives exact derivatives
        slope = np.array([self._margins(values + nudge).imag[near] for nudge in nudges]).T / 1e-30
        margin = np.maximum(margin[near], 1e-12)
        return [Rows("margins", margin * (1 - margin / _ONSET), margin**-2, {"model": slope})]

    def layers_at_the_edge(self, values: Floats) -> list[int]:
        """Those, counted from 1, that the fit has pressed against a limit."""
        least = self._rock_margins(values).min(axis=(1, 2))
        return [int(layer) + 1 for layer in np.flatnonzero(least < _ONSET)]

    def layers_pinched(self, fitted: LayeredModel) -> list[int]:
        """Those, counted from 1, whose tops the fit has pressed together."""
        shares = np.diff(fitted.top) / np.diff(self.model.top)
        return [int(layer) + 1 for layer in np.flatnonzero(shares < _ONSET)]

    def _margins_at(self, values: Floats) -> Floats:
        """The last few are kept, since an iteration asks for each point's several times."""
        if (margins := self._known.get(values.tobytes())) is None:
            if len(self._known) > 8:
                self._known.clear()
            margins = self._known[values.tobytes()] = self._margins(values)
        return margins

    def _margins(self, values: Floats) -> Floats:
        """Those of the rock, and then each layer's share of its starting thickness."""
        tops = self.model.top
        if (moves := (places := self.parameters.places("top")) >= 0).any():
            tops = np.where(moves, values[places], tops)
        return np.append(self._rock_margins(values), np.diff(tops) / np.diff(self.model.top))

    def _rock_margins(self, values: Floats) -> Floats:
        """With shape (layer, face, limit). Each is about 1 in ordinary rock, and 0 at its limit."""
        margins = np.ones((len(self.model), 2, 6), dtype=values.dtype)
        for layers, start, index in self._moving:
            ends = np.where(index >= 0, values[index], start)
            is_thomsen = start.shape[-1] == len(THOMSEN_PARAMETERS)
            found = _thomsen_margins(ends) if is_thomsen else _pivot_margins(ends, start)
            margins[layers, :, : found.shape[-1]] = found
        return margins

    @cached_property
    def _moving(self) -> list[tuple[Bools, Floats, Ints]]:
        """For each way to give a solid: the layers that move so, their start, and their index."""
        groups = []
        for names in (THOMSEN_PARAMETERS, STIFFNESSES):
            index = self.parameters.index[:, :, np.isin(Parameters.NAMES, names)]
            if (moves := (index >= 0).any(axis=(1, 2)) & (self.model.vs0 > 0)).any():
                groups.append((moves, Parameters.ends_of(self.model, *names)[moves], index[moves]))
        return groups


def _thomsen_margins(ends: Floats) -> Floats:
    """The limits are those of `find_instability`."""
    vp0, vs0, epsilon, delta, gamma = np.moveaxis(ends, -1, 0)
    ratio = (vs0 / vp0) ** 2
    a13 = np.sqrt((1 - ratio) * (1 + 2 * delta - ratio)) - ratio
    stability = (1 + 2 * epsilon - ratio * (1 + 2 * gamma) - a13**2) / (2 * ratio)
    return np.stack([stability, 1 + 2 * delta - ratio, 1 + 2 * epsilon - ratio, 1 + 2 * gamma], -1)


def _pivot_margins(ends: Floats, start: Floats) -> Floats:
    """A stiffness is stable while its Cholesky pivots are positive. These are over the start's."""
    row, column = np.triu_indices(6)
    matrices = np.empty((2, *ends.shape[:-1], 6, 6), dtype=ends.dtype)
    matrices[..., row, column] = matrices[..., column, row] = [ends, start]
    for k in range(1, 6):
        factors = matrices[..., k:, k - 1, None] / matrices[..., k - 1, k - 1, None, None]
        matrices[..., k:, k:] -= factors * matrices[..., None, k - 1, k:]
    pivots, at_start = np.diagonal(matrices, axis1=-2, axis2=-1)
    return np.asarray(pivots / at_start)


def are_stable(media: Floats) -> Bools:
    """For solids with Thomsen's five parameters along the last axis."""
    with np.errstate(all="ignore"):
        has_margins = (_thomsen_margins(media) > 0).all(axis=-1)
    return np.asarray(has_margins & (media[..., 1] > 0) & (media[..., 1] < media[..., 0]))
