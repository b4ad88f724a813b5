"""The best models: a neighbourhood search on plane waves, then descents on exact rays."""

from dataclasses import replace

import numpy as np

from pyanray._estimation import Point, Schedule, minimise
from pyanray._estimation.sampling import Ensemble, neighbourhood_search
from pyanray._types import Bools, Floats
from pyanray.errors import InputError
from pyanray.inversion.splitting._forward import Prediction
from pyanray.inversion.splitting._term import Fit, SplittingTerm
from pyanray.waveforms import wrapped

_SEARCHED_RAYS = 150
_SECTOR = 30.0  # degrees of strike, each of which gives a start
_STARTS = 8
_MAX_MINIMA = 4  # that are descended on exact rays
_APART = 10.0  # degrees of strike, between local minima that count as two
_RIVAL = 15.0  # in cost; and a tenth for each ray, as the linear model errs far from its own
_STRICT = 0.25  # of the errors
_SCHEDULE = Schedule(max_iterations=30, damping=1e-4, tolerance=0.02)


def search(term: SplittingTerm, models: int, seed: int) -> Ensemble:
    """Its cost is robust and needs no scale of error: that of the least absolute residuals."""
    few = term.data.take(term.data.thinned(_SEARCHED_RAYS, seed))
    # Most of the difference between rays and plane waves is the background's.
    rock = term.parameters.rock.stiffness / term.parameters.rock.density
    correction = Prediction(few.geometry, rock).splitting - few.geometry.of_plane_waves(rock[None])

    def cost(points: Floats) -> Floats:
        moduli, exists = term.parameters.moduli(points)
        misfit = np.abs(few.residuals(few.geometry.of_plane_waves(moduli) + correction))
        return np.where(exists, len(few) * np.log(misfit.mean(axis=2) + 1e-3).sum(axis=1), np.inf)

    ensemble = neighbourhood_search(cost, term.parameters.box, models=models, seed=seed)
    if not np.isfinite(ensemble.costs).any():
        raise InputError("no rock can exist with gamma, delta and epsilon in these bounds")
    return ensemble


def local_minima(term: SplittingTerm, ensemble: Ensemble, guesses: list[Floats]) -> list[Fit]:
    """The best fit, and then those of other strikes that come near it."""
    is_strike = term.parameters.is_strike

    def is_new(found: Point | Fit, known: list[Fit]) -> bool:
        own = found.values[is_strike]
        turns = [each - fit.values[is_strike] for fit in known for each in (own, own[::-1])]
        return all((np.abs(wrapped(turn)) >= _APART).any() for turn in turns)

    def refined(start: Floats) -> Fit:
        return term.fit(descend(term, start).values)

    fits = [first := refined(ensemble.best)]
    linear = replace(term, about=first, noise=first.noise)
    screened = [descend(linear, each) for each in (*_best_by_sector(ensemble, is_strike), *guesses)]
    # A wide scatter can swallow a crowd of outliers, which then pull. Strict errors shed them.
    strict = replace(first.noise, variance=_STRICT**2 * first.noise.variance)
    shed = descend(replace(linear, noise=strict), first.values)
    screened.append(descend(replace(linear, noise=None), shed.values))
    for point in sorted(screened, key=lambda point: point.cost):
        best = min(fit.cost for fit in fits)
        is_rival = point.cost < best + _RIVAL + len(term.data) / 10 and is_new(point, fits)
        if len(fits) < _MAX_MINIMA and (is_rival or point.cost < best - 1):
            fits.append(refined(point.values))
    fits.sort(key=lambda fit: fit.cost)
    return [fit for i, fit in enumerate(fits) if is_new(fit, fits[:i])]


def descend(term: SplittingTerm, start: Floats) -> Point:
    """To the nearest minimum. A start that cannot exist stays, with its infinite cost."""
    point = term.problem.at(start)
    if np.isinf(point.cost):
        return point
    return minimise(term.problem, point, replace(_SCHEDULE, centre=point.values)).point


def _best_by_sector(ensemble: Ensemble, is_strike: Bools) -> Floats:
    ranked = ensemble.points[np.argsort(ensemble.costs)[: np.isfinite(ensemble.costs).sum()]]
    sectors = (4 ** (ranked[:, is_strike] % 180 // _SECTOR)).sum(axis=1)  # in either order
    return np.asarray(ranked[np.sort(np.unique(sectors, return_index=True)[1])[1:_STARTS]])
