"""Whether the layers' own anisotropy, which the search holds, could pass for the fractures.

That was the trouble with Yu's survey (section 4.6). One linear step with it free tells.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import chdtri

from pyanray._types import Floats
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.inversion._normal import NormalEquations, invert_scaled
from pyanray.inversion._unknowns import Unknowns
from pyanray.inversion.fractures._problem import Problem, Trial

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
    def of(cls, problem: Problem, best: Trial, inflation: float) -> Self:
        events, misfit = problem.events, problem.misfit(best)
        model = misfit.forward.model
        names = THOMSEN_PARAMETERS if (model.is_thomsen & (model.vs0 > 0)).any() else ()
        shared = ("zn", "zt", "fracture_strike")[: 3 if problem.strike is None else 2]
        project = events.project.replace(model=model, free=names, shared=shared)
        unknowns = Unknowns.of(project, events.misfit)
        fit = misfit.at(best.positions, unknowns.parameters)
        free = np.repeat(events.moves[:, None], 3, axis=1)
        reduced = NormalEquations.of(misfit, fit, unknowns, free).reduce()

        kinds = np.array([*unknowns.parameters.names, *[""] * len(best.terms)])
        is_background, pair = np.isin(kinds, names), np.isin(kinds, ("zn", "zt"))
        pull = unknowns.prior_weight + is_background * unknowns.anchor_weight
        hessian, descent = reduced.hessian / inflation + np.diag(pull), reduced.descent / inflation
        descent[kinds == ""] += (pull * unknowns.prior_mean)[kinds == ""]
        descent[kinds == ""] -= pull[kinds == ""] * best.terms

        inverse = invert_scaled(hessian, unknowns.plausible)
        rest = ~is_background
        without = invert_scaled(hessian[np.ix_(rest, rest)], unknowns.plausible[rest])
        gain = descent @ inverse @ descent - descent[rest] @ without @ descent[rest]
        return cls(
            covariance=inverse[np.ix_(pair, pair)],
            shift=(inverse @ descent)[pair],
            is_wrong=bool(names) and bool(gain > chdtri(is_background.sum(), _CHANCE)),
            azimuth_coverage=_azimuth_coverage(problem, best),
        )


def _azimuth_coverage(problem: Problem, best: Trial) -> float:
    """Each ray counts by its weight, and by what fractures of any strike would do to it."""
    picks, sensitivity = problem.judge.picks, np.zeros(len(problem.judge.picks))
    for strike in (0.0, 60.0, 120.0):
        misfit = problem.misfit(replace(best, strike=strike, compliances=np.zeros(2)))
        fit = misfit.at(best.positions, problem.held.parameters)
        sensitivity += np.sqrt(fit.weight) * np.abs(fit.by_model).sum(axis=1)
    east, north, _ = (best.positions[picks.source] - problem.judge.receivers[picks.receiver]).T
    if not sensitivity.any():
        return np.nan
    # Fractures act mostly as cos 2(azimuth - strike). What does not vary so, the background can do.
    twice = 2 * np.arctan2(east, north)
    spread = np.cov([np.cos(twice), np.sin(twice)], aweights=sensitivity, ddof=0)
    return max(2 * float(np.linalg.eigvalsh(spread)[0]), 0.0)
