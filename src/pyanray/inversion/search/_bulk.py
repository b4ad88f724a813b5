"""The misfit of many flat VTI models at once, when no source moves.

Building and checking a model takes ten times as long as tracing a few shots through it. Here the
models stay rows of one array, and only the kernel is called for each.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._types import Bools, Floats, Ints
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.inversion._barrier import are_stable
from pyanray.inversion._unknowns import Unknowns
from pyanray.location._misfit import Misfit
from pyanray.location._origin_time import remove_origin
from pyanray.models._layered import CHECKED_FRACTIONS, FASTEST_SPEED, SLOWEST_P, SLOWEST_S
from pyanray.rays import PHASES
from pyanray.rays._many_models import times_in_each
from pyanray.rays._packing import Packed, pack_layers
from pyanray.rays._request import Request

_FEW_RAYS = 2000  # for which threads cost more than they save

# The waves that each phase may be.
_WAVES = {"P": ("P",), "SV": ("SV",), "SH": ("SH",)} | dict.fromkeys(
    ("S", "S1", "S2"), ("SH", "SV")
)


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
        picks, forward = misfit.picks, misfit.forward
        rows = np.flatnonzero(picks.phase == code)
        source, receiver = picks.source[rows], picks.receiver[rows]
        threads = 1 if len(rows) < _FEW_RAYS else forward.threads
        request = Request(positions, misfit.receivers, arrivals=forward.arrivals, threads=threads)
        if len(rows) > 0.8 * len(positions) * len(misfit.receivers):  # a whole table is faster
            return cls(PHASES[code], rows, request, source * len(misfit.receivers) + receiver)
        pairs = np.column_stack([source, receiver]).astype(np.int32)
        return cls(PHASES[code], rows, replace(request, pairs=pairs), slice(None))

    def times(self, reals: Floats, like: Packed) -> Floats:
        """With shape (model, pick)."""
        times = [times_in_each(reals, like, self.request, wave) for wave in _WAVES[self.phase]]
        by_wave = np.array(times)[:, :, self.entries]
        return np.asarray(by_wave.max(axis=0) if self.phase == "S2" else by_wave.min(axis=0))


@dataclass(frozen=True, eq=False)
class Bulk:
    misfit: Misfit
    unknowns: Unknowns
    legs: tuple[_Leg, ...]
    share: Floats
    """Of each pick in its origin time, under least squares."""
    constant: float
    """What no model changes: the cost of the azimuths and the depths."""

    @classmethod
    def of(cls, misfit: Misfit, unknowns: Unknowns, positions: Floats) -> Self | None:
        """None if the models are not of this kind."""
        is_plain = unknowns.model.is_flat_vti and unknowns.parameters.are_thomsen
        if not is_plain or len(unknowns.channels):
            return None
        fit = misfit.at(positions)
        if not (fit.kind > 0).all():
            return None
        constant = fit.cost.sum() - misfit.loss.cost(fit.residual / misfit.picks.sigma).sum()
        legs = tuple(_Leg.of(misfit, positions, code) for code in np.unique(misfit.picks.phase))
        return cls(misfit, unknowns, legs, fit.share, float(constant))

    def costs(self, values: Floats) -> Floats:
        """Infinite for a model that cannot exist, and NaN for one in which some pick has no ray."""
        model, picks = self.unknowns.model, self.misfit.picks
        index = self.unknowns.parameters.index[:, :, : len(THOMSEN_PARAMETERS)]
        ends = np.where(index >= 0, values[:, index], model.ends(*THOMSEN_PARAMETERS))
        exists = _exist(ends, model.vs0 > 0)
        costs = np.full(len(values), np.inf)
        if not exists.any():
            return costs

        like, n = pack_layers(model), int(exists.sum())
        reals = np.hstack([np.tile(model.top, (n, 1)), ends[exists].reshape(n, -1)])
        lag = np.tile(picks.time - self.misfit.corrections[picks.channel], (n, 1))
        for leg in self.legs:
            lag[:, leg.rows] -= leg.times(reals, like)
        z = self._residuals(np.nan_to_num(lag)) / picks.sigma
        total = self.misfit.loss.cost(z).sum(axis=1) + self.constant
        costs[exists] = np.where(np.isnan(lag).any(axis=1), np.nan, total)
        return costs

    def _residuals(self, lag: Floats) -> Floats:
        misfit, picks = self.misfit, self.misfit.picks
        if not misfit.loss.is_robust:  # t0 is then the same weighted mean in every model
            held = np.nan_to_num(picks.t0)
            return remove_origin((lag - held).T, misfit.origin.group, self.share).T
        copies = misfit.take(np.tile(np.arange(picks.n_sources), len(lag)))
        t0, _ = copies.origin.estimate(copies.picks, lag.ravel(), misfit.loss)
        return lag - t0.reshape(lag.shape)


def _exist(ends: Floats, is_solid: Bools) -> Bools:
    """The checks of `LayeredModel`, on an array of shape (model, layer, face, parameter)."""
    vp0, vs0, epsilon = ends[..., 0], ends[:, is_solid][..., 1], ends[..., 2]
    is_rock = (vp0 >= SLOWEST_P) & (vp0**2 * np.maximum(1 + 2 * epsilon, 1) <= FASTEST_SPEED**2)
    top, bottom = ends[:, is_solid, :1], ends[:, is_solid, 1:]
    media = top if (top == bottom).all() else top + CHECKED_FRACTIONS[:, None] * (bottom - top)
    checks = (is_rock, vs0 >= SLOWEST_S, are_stable(media))
    return np.asarray(np.all([check.all(axis=(1, 2)) for check in checks], axis=0))
