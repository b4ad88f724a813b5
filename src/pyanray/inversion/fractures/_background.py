"""Whether the layers' own anisotropy, which the search holds, could pass for the fractures.

That was the trouble with Yu's survey (section 4.6). One linear step with it free tells.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import chdtri

from pyanray._estimation import invert_scaled
from pyanray._types import Floats
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.inversion._model_block import model_effect
from pyanray.inversion.fractures._problem import FractureProblem, Trial

_CHANCE = 1e-3  # that a right background is called wrong


@dataclass(frozen=True, eq=False)
class Background:
    covariance: Floats
    """Of ZN and ZT, with the Thomsen parameters of every layer free."""
    shift: Floats
    """Of ZN and ZT, when those are freed."""
    is_wrong: bool
    """Whether freeing them would gain more than chance."""
    azimuth_coverage: float
    """1 for rays in all directions through the fractures, 0 for only two, and NaN for no rays."""

    @classmethod
    def of(cls, search: FractureProblem, best: Trial, variance: float) -> Self:
        setup, _, point = search.posed(best)
        model = setup.model.model_at(point["model"])
        names = THOMSEN_PARAMETERS if (model.is_thomsen & (model.vs0 > 0)).any() else ()
        shared = ("zn", "zt", "fracture_strike")[: 3 if search.strike is None else 2]
        freed = model_effect(setup.project.replace(model=model, free=names, shared=shared))
        problem = replace(setup, effects=[freed, *setup.effects[1:]]).problem()
        unknowns, values = problem.unknowns, np.concatenate([freed.block.start, best.terms])
        reduced = problem.linearise(problem.at(values, best.positions)).for_errors

        kinds = np.array([*freed.parameters.names, *[""] * len(best.terms)])
        is_background, pair = np.isin(kinds, names), np.isin(kinds, ("zn", "zt"))
        hessian = reduced.hessian / variance + unknowns.prior_precision
        hessian += np.diag(is_background * unknowns.damping)
        downhill = reduced.downhill / variance
        downhill += unknowns.prior_precision @ (unknowns.prior_mean - values)
        inverse = invert_scaled(hessian, unknowns.scale)
        rest = ~is_background
        without = invert_scaled(hessian[np.ix_(rest, rest)], unknowns.scale[rest])
        gain = downhill @ inverse @ downhill - downhill[rest] @ without @ downhill[rest]
        return cls(
            covariance=inverse[np.ix_(pair, pair)],
            shift=(inverse @ downhill)[pair],
            is_wrong=bool(names) and bool(gain > chdtri(is_background.sum(), _CHANCE)),
            azimuth_coverage=_azimuth_coverage(search, best),
        )


def _azimuth_coverage(search: FractureProblem, best: Trial) -> float:
    """Each ray counts by its weight, and by what fractures of any strike would do to it."""
    picks, receivers = search.setup.misfit.picks, search.setup.misfit.receivers
    sensitivity = np.zeros(len(picks))
    for strike in (0.0, 60.0, 120.0):
        setup, _, point = search.posed(replace(best, strike=strike, compliances=np.zeros(2)))
        found = setup.misfit_at(point).evaluate(best.positions)[1]
        sensitivity += np.sqrt(found["weight"]) / picks.sigma * np.abs(found.by_model).sum(axis=1)
    east, north, _ = (best.positions[picks.source] - receivers[picks.receiver]).T
    if not sensitivity.any():
        return np.nan
    # Fractures act mostly as cos 2(azimuth - strike). What does not vary so, the background can do.
    twice = 2 * np.arctan2(east, north)
    spread = np.cov([np.cos(twice), np.sin(twice)], aweights=sensitivity, ddof=0)
    return max(2 * float(np.linalg.eigvalsh(spread)[0]), 0.0)
