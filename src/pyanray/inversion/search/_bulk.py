"""Many flat VTI models at once.

Building and checking a model takes ten times as long as tracing a few shots through it. Here the
models stay rows of one array, and only the kernel is called for each.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._estimation import remove_offsets
from pyanray._terms import Misfit, ModelEffect, are_stable
from pyanray._types import Bools, Floats, Ints
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.models import CHECKED_FRACTIONS, FASTEST_SPEED, SLOWEST_P, SLOWEST_S
from pyanray.rays import PHASES, Packed, Request, pack_layers, times_in_each, waves_of

_FEW_RAYS = 2000  # for which threads cost more than they save


def packed_models(effect: ModelEffect, values: Floats) -> tuple[Bools, Floats]:
    """Which rows of values give a model that can exist, and those as the kernel takes them."""
    model, index = effect.model, effect.parameters.index[:, :, : len(THOMSEN_PARAMETERS)]
    ends = np.where(index >= 0, values[:, index], model.ends(*THOMSEN_PARAMETERS))
    exists = _exist(ends, model.vs0 > 0)
    tops = np.tile(model.top, (exists.sum(), 1))
    return exists, np.hstack([tops, ends[exists].reshape(len(tops), index.size)])


@dataclass(frozen=True, eq=False)
class _Leg:
    """The picks of one phase."""

    phase: str
    rows: Ints
    request: Request
    entries: Ints | slice
    """Of those picks among the request's rays."""

    @classmethod
    def of(cls, misfit: Misfit, positions: Floats, code: int) -> Self:
        picks = misfit.picks
        rows = np.flatnonzero(picks.phase == code)
        source, receiver = picks.source[rows], picks.receiver[rows]
        threads = 1 if len(rows) < _FEW_RAYS else misfit.threads
        request = Request(positions, misfit.receivers, arrivals=misfit.arrivals, threads=threads)
        if len(rows) > 0.8 * len(positions) * len(misfit.receivers):  # a whole table is faster
            return cls(PHASES[code], rows, request, source * len(misfit.receivers) + receiver)
        pairs = np.column_stack([source, receiver]).astype(np.int32)
        return cls(PHASES[code], rows, replace(request, pairs=pairs), slice(None))

    def times(self, reals: Floats, like: Packed) -> Floats:
        """With shape (model, pick)."""
        waves = waves_of(self.phase, has_axes=True)
        times = [times_in_each(reals, like, self.request, wave) for wave in waves]
        by_wave = np.array(times)[:, :, self.entries]
        return np.asarray(by_wave.max(axis=0) if self.phase == "S2" else by_wave.min(axis=0))


@dataclass(frozen=True, eq=False)
class FixedSources:
    """Least squares where no source moves: each origin time is the same mean in every model."""

    misfit: Misfit
    legs: tuple[_Leg, ...]
    share: Floats
    """Of each pick in its origin time."""
    constant: float
    """What no model changes: the cost of the azimuths and the depths."""

    @classmethod
    def of(cls, misfit: Misfit, positions: Floats) -> Self | None:
        """None if the misfit is not of this kind."""
        if misfit.moves.any() or misfit.noise[0].loss.is_robust:
            return None
        fits, picks = misfit.evaluate(positions)
        if not (picks.kind > 0).all():
            return None
        constant = fits.cost.sum() - ((picks["residual"] / misfit.picks.sigma) ** 2).sum() / 2
        legs = tuple(_Leg.of(misfit, positions, code) for code in np.unique(misfit.picks.phase))
        return cls(misfit, legs, picks["share"], float(constant))

    def costs(self, models: Floats) -> Floats:
        """NaN for a model in which some pick has no ray."""
        misfit, picks, like = self.misfit, self.misfit.picks, pack_layers(self.misfit.model)
        observed = picks.time - misfit.corrections[picks.channel] - np.nan_to_num(picks.t0)
        lag = np.tile(observed, (len(models), 1))
        for leg in self.legs:
            lag[:, leg.rows] -= leg.times(models, like)
        residual = remove_offsets(lag.T, misfit.origin_groups, self.share).T
        return np.asarray(((residual / picks.sigma) ** 2).sum(axis=1) / 2 + self.constant)


def _exist(ends: Floats, is_solid: Bools) -> Bools:
    """The checks of `LayeredModel`, on an array of shape (model, layer, face, parameter)."""
    vp0, vs0, epsilon = ends[..., 0], ends[:, is_solid][..., 1], ends[..., 2]
    is_rock = (vp0 >= SLOWEST_P) & (vp0**2 * np.maximum(1 + 2 * epsilon, 1) <= FASTEST_SPEED**2)
    top, bottom = ends[:, is_solid, :1], ends[:, is_solid, 1:]
    media = top if (top == bottom).all() else top + CHECKED_FRACTIONS[:, None] * (bottom - top)
    checks = (is_rock, vs0 >= SLOWEST_S, are_stable(media))
    return np.asarray(np.all([check.all(axis=(1, 2)) for check in checks], axis=0))
