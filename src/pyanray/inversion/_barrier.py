"""A penalty near the media that cannot exist, so that steps slide along that edge.

Shortening a step keeps a trial possible, but an iteration that only shortens sticks to the edge.
"""

import numpy as np

from pyanray._types import Bools, Floats
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.elastic._stiffness import STIFFNESSES
from pyanray.inversion._unknowns import Unknowns
from pyanray.models import Parameters

_ONSET = 0.1  # the margin below which the penalty is not zero


def _margins(unknowns: Unknowns, values: Floats) -> Floats:
    """With shape (layer, face, limit). Each is about 1 in ordinary rock, and 0 at its limit."""
    margins = np.ones((len(unknowns.model), 2, 6), dtype=values.dtype)
    for names, measure in ((THOMSEN_PARAMETERS, _thomsen_margins), (STIFFNESSES, _pivot_margins)):
        index = unknowns.parameters.index[:, :, np.isin(Parameters.NAMES, names)]
        moves = (index >= 0).any(axis=(1, 2)) & (unknowns.model.vs0 > 0)
        if moves.any():
            start, index = Parameters.ends_of(unknowns.model, *names)[moves], index[moves]
            found = measure(np.where(index >= 0, values[index], start), start)
            margins[moves, :, : found.shape[-1]] = found
    return margins


def _thomsen_margins(ends: Floats, _start: Floats) -> Floats:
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
        has_margins = (_thomsen_margins(media, media) > 0).all(axis=-1)
    return np.asarray(has_margins & (media[..., 1] > 0) & (media[..., 1] < media[..., 0]))


def barrier(unknowns: Unknowns, values: Floats) -> float:
    near = np.clip(_margins(unknowns, values).real / _ONSET, 1e-300, 1)
    return float((near - 1 - np.log(near)).sum())


def barrier_terms(unknowns: Unknowns, values: Floats) -> tuple[Floats, Floats]:
    """Gauss-Newton's Hessian, and minus the gradient."""
    hessian, descent = np.zeros((len(values), len(values))), np.zeros(len(values))
    margin = _margins(unknowns, values)
    near = margin < _ONSET
    if near.any():
        n = len(unknowns.parameters)
        nudges = 1e-30j * np.eye(n, len(values))  # a complex step gives exact derivatives
        slope = (
            np.array([_margins(unknowns, values + nudge).imag[near] for nudge in nudges]) / 1e-30
        )
        slope, margin = slope.reshape(n, near.sum()), np.maximum(margin[near], 1e-12)
        hessian[:n, :n] = slope / margin**2 @ slope.T
        descent[:n] = slope @ (1 / margin - 1 / _ONSET)
    return hessian, descent


def layers_at_the_edge(unknowns: Unknowns, values: Floats) -> list[int]:
    """Those, counted from 1, that the fit has pressed against a limit."""
    least = _margins(unknowns, values).min(axis=(1, 2))
    return [int(layer) + 1 for layer in np.flatnonzero(least < _ONSET)]
