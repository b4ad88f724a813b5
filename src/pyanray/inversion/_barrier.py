"""A penalty near the media that cannot exist, so that steps slide along that edge.

Shortening a step keeps a trial possible, but an iteration that only shortens sticks to the edge.
"""

import numpy as np

from pyanray._types import Floats
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.inversion._unknowns import Unknowns

_ONSET = 0.1  # the margin below which the penalty is not zero


def _margins(unknowns: Unknowns, values: Floats) -> Floats:
    """Each is about 1 in ordinary rock, and 0 at one of the limits in `find_instability`."""
    ends = unknowns.model.ends(*THOMSEN_PARAMETERS)
    index = unknowns.parameters.index[:, :, : len(THOMSEN_PARAMETERS)]
    ends = np.where(index >= 0, np.append(values, 0)[index], ends)
    vp0, vs0, epsilon, delta, gamma = ends[unknowns.model.vs0 > 0].reshape(-1, 5).T
    ratio = (vs0 / vp0) ** 2
    a13 = np.sqrt((1 - ratio) * (1 + 2 * delta - ratio)) - ratio
    stability = (1 + 2 * epsilon - ratio * (1 + 2 * gamma) - a13**2) / (2 * ratio)
    return np.concatenate(
        [stability, 1 + 2 * delta - ratio, 1 + 2 * epsilon - ratio, 1 + 2 * gamma]
    )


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
    solid = np.flatnonzero(unknowns.model.vs0 > 0)
    least = _margins(unknowns, values).reshape(4, len(solid), 2).min(axis=(0, 2))
    moves = (unknowns.parameters.index[solid] >= 0).any(axis=(1, 2))
    return [int(layer) + 1 for layer in solid[moves & (least < _ONSET)]]
