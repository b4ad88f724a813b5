"""The best models: a neighbourhood search on plane waves, then descents on exact rays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from pyanray._estimation.sampling import Box, Ensemble, neighbourhood_search
from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.inversion.splitting._forward import MONOCLINIC, Splittings
from pyanray.inversion.splitting._measurements import Measurements
from pyanray.inversion.splitting._noise import Noise, residuals
from pyanray.inversion.splitting._unknowns import Unknowns
from pyanray.waveforms._frames import wrapped

_SEARCHED_RAYS = 150
_SECTOR = 30.0  # degrees of strike, each of which gives a start
_STARTS = 8
_HOLLOWS = 4  # the most that are descended on exact rays
_APART = 10.0  # degrees of strike, between hollows
_RIVAL = 15.0  # in cost; and a tenth for each ray, as the linear model errs far from its own
_STRICT = 0.25
_DESCENTS = 12
_SETTLED = 0.1  # in cost
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Fit:
    """One model, held against the data along exact rays."""

    data: Measurements
    unknowns: Unknowns
    point: Floats
    moduli: Floats
    predicted: Splittings
    misfit: Floats
    noise: Noise
    cost: float

    @classmethod
    def at(cls, data: Measurements, unknowns: Unknowns, point: Floats) -> "Fit":
        (moduli,), (exists,) = unknowns.moduli(point[None])
        predicted = data.geometry.exact(moduli)
        misfit = residuals(data, predicted)
        noise = Noise.fitted(data, misfit)
        cost = noise.cost(misfit) if exists else np.inf
        return cls(data, unknowns, point, moduli, predicted, misfit, noise, cost)

    @property
    def values(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.unknowns.values(self.point).items()}

    @cached_property
    def sensitivity(self) -> Splittings:
        return self.data.geometry.sensitivity(self.moduli)

    @cached_property
    def slopes(self) -> Floats:
        """Of the predictions, with shape (modulus, angle or anisotropy, row)."""
        turned = self.sensitivity * np.exp(-1j * np.angle(self.predicted))
        # Where the model has next to no splitting its angle spins, which tells nothing.
        levers = [np.abs(self.predicted), self.data.anisotropy / 2, self.noise.sigma[1]]
        return np.stack([np.degrees(turned.imag) / (2 * np.max(levers, axis=0)), turned.real], 1)

    def information(self) -> Floats:
        """The precision matrices that the angles and the anisotropies each give the point."""
        nudged, exists = self.unknowns.moduli(self.point + _NUDGE * np.eye(len(self.point)))
        slopes = np.tensordot(self.changes(nudged) * exists[:, None] / _NUDGE, self.slopes, axes=1)
        weights = self.noise.trust(self.misfit) / self.noise.sigma**2
        return np.asarray(np.einsum("akr,bkr->kab", slopes, slopes * weights))

    def changes(self, moduli: Floats) -> Floats:
        """From this model's moduli, with shape (medium, 13)."""
        return np.asarray((moduli - self.moduli)[:, *MONOCLINIC])

    def improved(self, start: Floats, scale: float = 1.0) -> tuple[Floats, float]:
        """The nearest hollow and its cost, if splitting were linear in the moduli.

        The errors are multiplied by `scale`.
        """
        unknowns, noise = self.unknowns, replace(self.noise, sigma=scale * self.noise.sigma)

        def misfits(points: Floats) -> Floats:
            moduli, exists = unknowns.moduli(points)
            found = residuals(self.data, self.predicted + self.changes(moduli) @ self.sensitivity)
            return np.where(exists[:, None, None], found, np.nan)

        def deviances(points: Floats) -> Floats:
            return noise.deviance(misfits(points)).reshape(len(points), -1)

        def jacobian(point: Floats) -> Floats:
            here, *nudged = deviances(np.vstack([point, point + _NUDGE * np.eye(len(point))]))
            return np.asarray(np.nan_to_num(nudged - here).T / _NUDGE)

        slack = np.where(unknowns.is_periodic, 10, 0)
        start = np.clip(start, 1e-9 - slack, 1 - 1e-9 + slack)
        if np.isnan(deviances(start[None])).any():
            return start, np.inf
        found = least_squares(
            lambda point: deviances(point[None])[0],
            start,
            jacobian,
            bounds=(-slack, 1 + slack),
            method="dogbox",
            ftol=1e-3 / len(self.data),
            max_nfev=40,
        )
        return found.x, noise.cost(misfits(found.x[None])[0])


def search(data: Measurements, unknowns: Unknowns, models: int, seed: int) -> Ensemble:
    """Its cost is robust and needs no scale of error: that of the least absolute residuals."""
    few = data.take(data.thinned(_SEARCHED_RAYS, np.random.default_rng(seed)))
    # Most of the difference between rays and plane waves is the background's.
    rock = unknowns.rock.stiffness / unknowns.rock.density
    correction = few.geometry.exact(rock) - few.geometry.of_plane_waves(rock[None])

    def cost(points: Floats) -> Floats:
        moduli, exists = unknowns.moduli(points)
        misfit = np.abs(residuals(few, few.geometry.of_plane_waves(moduli) + correction))
        return np.where(exists, len(few) * np.log(misfit.mean(axis=2) + 1e-3).sum(axis=1), np.inf)

    box = Box(np.zeros(len(unknowns.names)), np.ones(len(unknowns.names)))
    ensemble = neighbourhood_search(cost, box, models=models, seed=seed)
    if not np.isfinite(ensemble.costs).any():
        raise InputError("no rock can exist with gamma, delta and epsilon in these bounds")
    return ensemble


def hollows(
    data: Measurements,
    unknowns: Unknowns,
    ensemble: Ensemble,
    guesses: Iterable[Mapping[str, float]] = (),
) -> list[Fit]:
    """The best fit, and then those of other strikes that come near it."""
    fits = [descended(Fit.at(data, unknowns, ensemble.best))]
    # A wide scatter can swallow a crowd of outliers, which then pull. Strict errors shed them.
    fits.append(descended(Fit.at(data, unknowns, fits[0].improved(fits[0].point, _STRICT)[0])))
    fits = [min(fits, key=lambda fit: fit.cost)]
    starts = [*_best_by_sector(unknowns, ensemble), *map(unknowns.point, guesses)]
    for point, cost in sorted(map(fits[0].improved, starts), key=lambda found: found[1]):
        best = min(fit.cost for fit in fits)
        is_rival = cost < best + _RIVAL + len(data) / 10 and _is_new(point, fits)
        if len(fits) < _HOLLOWS and (is_rival or cost < best - 1):
            fits.append(descended(Fit.at(data, unknowns, point)))
    distinct: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: fit.cost):
        if np.isfinite(fit.cost) and _is_new(fit.point, distinct):
            distinct.append(fit)
    return distinct


def descended(fit: Fit) -> Fit:
    for _ in range(_DESCENTS):
        target, promised = fit.improved(fit.point)
        if promised > fit.cost - _SETTLED / 10:
            break
        trials = (
            Fit.at(fit.data, fit.unknowns, fit.point + share * (target - fit.point))
            for share in (1, 0.5, 0.2)
        )
        last, fit = fit, _first_better(trials, fit)
        if fit.cost > last.cost - _SETTLED:
            break
    return fit


def _first_better(trials: Iterable[Fit], fit: Fit) -> Fit:
    return next((trial for trial in trials if trial.cost < fit.cost), fit)


def _strikes(unknowns: Unknowns, points: Floats) -> Floats:
    return (unknowns.box.lower + points * unknowns.box.width)[..., unknowns.is_strike] % 180


def _best_by_sector(unknowns: Unknowns, ensemble: Ensemble) -> Floats:
    ranked = ensemble.points[np.argsort(ensemble.costs)[: np.isfinite(ensemble.costs).sum()]]
    sectors = (2 ** (2 * (_strikes(unknowns, ranked) // _SECTOR))).sum(axis=1)  # in either order
    return np.asarray(ranked[np.sort(np.unique(sectors, return_index=True)[1])[1:_STARTS]])


def _is_new(point: Floats, fits: list[Fit]) -> bool:
    for fit in fits:
        own, other = (_strikes(fit.unknowns, each) for each in (point, fit.point))
        for turn in (own - other, own[::-1] - other):
            if (np.abs(wrapped(turn)) < _APART).all():
                return False
    return True
