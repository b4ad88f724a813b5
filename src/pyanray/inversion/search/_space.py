"""The models that a search may try."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._estimation import Problem, Unknowns
from pyanray._estimation.sampling import Box
from pyanray._types import Floats, Ints
from pyanray.errors import InputError, setting_error
from pyanray.inversion._angles import AZIMUTHS
from pyanray.inversion._setup import Setup
from pyanray.survey import Project

_PRIOR_REACH = 4.0  # sigmas
_MOST_MODELS = 5_000_000
_MOST_RAYS = 10**11  # about a day of one core


@dataclass(frozen=True, eq=False)
class Space:
    problem: Problem
    """With its unknowns bounded by the box."""
    places: Ints
    """Of the box's coordinates among the unknowns. One whose bounds are equal is not searched."""
    box: Box

    @classmethod
    def of(cls, setup: Setup, unknowns: Unknowns) -> Self:
        """Where there is no bound, the box reaches as far as the scale, or as the prior allows."""
        project, problem, parameters = setup.project, setup.problem(), setup.model.parameters
        n = len(parameters)
        start, mean = unknowns.start, np.clip(unknowns.prior_mean, unknowns.lower, unknowns.upper)
        reach = np.minimum(unknowns.scale, _PRIOR_REACH * unknowns.prior_sigma)
        least, most = np.minimum(start, mean) - reach, np.maximum(start, mean) + reach

        lower, upper = unknowns.lower.copy(), unknowns.upper.copy()
        names, layers = parameters.names, parameters.layers
        wraps = np.zeros(len(unknowns), bool)
        for i, (name, layer) in enumerate(zip(names, layers, strict=True)):
            if name in AZIMUTHS and np.isinf([lower[i], upper[i]]).all():
                wraps[i], half = True, AZIMUTHS[name][0] / 2
                least[i], most[i] = start[i] - half, start[i] + half
            is_given = project.inversion.has_bounds(name, len(project.model))[layer]
            lower[i] = lower[i] if is_given[0] else max(lower[i], least[i])
            upper[i] = upper[i] if is_given[1] else min(upper[i], most[i])

        places = np.flatnonzero(lower[:n] < upper[:n])
        if not places.size:
            cause = "a search needs a free parameter whose bounds leave it room"
            raise project.blame(setting_error("method", cause))
        box = Box(lower[places], upper[places])
        lower[wraps], upper[wraps] = -np.inf, np.inf
        return cls(
            replace(problem, unknowns=unknowns.replace(lower=lower, upper=upper)), places, box
        )

    @property
    def unknowns(self) -> Unknowns:
        return self.problem.unknowns

    @property
    def labels(self) -> list[str]:
        return [self.unknowns.labels[place] for place in self.places]

    def values(self, points: Floats) -> Floats:
        """All the unknowns, along the last axis."""
        values = np.tile(self.unknowns.start, (*points.shape[:-1], 1))
        values[..., self.places] = points
        return values


def refuse_too_large(project: Project, key: str, models: int, picks: int) -> None:
    most = min(_MOST_MODELS, _MOST_RAYS // picks)
    if models > most:
        size = f"{models:,}" if models < 10**12 else f"over 1e{len(str(models)) - 1}"
        remedy = "Free fewer parameters, or use the neighbourhood method or fewer nodes"
        cause = f"the search would try {size} models, and the limit for these picks is {most:,}"
        raise project.blame(setting_error(key, cause + f". {remedy}" * (key != "models")))


def nothing_exists(project: Project) -> InputError:
    cause = "no model tried within them is stable and has rays for the picks; check their units"
    return project.blame(setting_error("bounds", cause))
