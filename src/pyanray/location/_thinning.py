"""A few well-spread receivers are enough to explore an event's misfit."""

from dataclasses import replace

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.location._misfit import Misfit

_ENOUGH = 24  # picks
_MOST_RANKS = 128


def thinned(misfit: Misfit) -> Misfit:
    """An event with over twice enough picks keeps those of its best-ranked receivers."""
    picks = misfit.picks
    if not (is_rich := picks.counts > 2 * _ENOUGH).any():
        return misfit
    cell = picks.source.astype(np.intp) * _MOST_RANKS + _ranks(misfit.receivers)[picks.receiver]
    counts = np.bincount(cell, minlength=picks.n_sources * _MOST_RANKS).reshape(-1, _MOST_RANKS)
    is_kept = ((np.cumsum(counts, axis=1) - counts < _ENOUGH) | ~is_rich[:, None]).ravel()[cell]
    if picks.has_azimuths:
        has_azimuth = ~np.isnan(picks.azimuth)
        is_kept |= has_azimuth & (picks.by_source(has_azimuth & is_kept) == 0)[picks.source]
    return replace(misfit, picks=picks.where(is_kept))


def _ranks(receivers: Floats) -> Ints:
    """Each receiver in turn is the farthest from those before it. The last rank takes the rest."""
    ranks = np.full(len(receivers), _MOST_RANKS - 1)
    distance = np.linalg.norm(receivers - receivers.mean(axis=0), axis=1)
    for rank in range(min(len(receivers), _MOST_RANKS - 1)):
        ranks[farthest := distance.argmax()] = rank
        apart = np.linalg.norm(receivers - receivers[farthest], axis=1)
        distance = np.minimum(distance, apart) if rank else apart
        distance[farthest] = -1
    return ranks
