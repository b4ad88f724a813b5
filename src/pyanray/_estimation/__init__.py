"""One inverse problem, which knows no seismology.

A `Problem` is `Block`s of unknowns and `Term`s of data. `minimise` solves it, `Uncertainty` gives
its errors, and `sampling` searches a box where there is no start.

>>> import numpy as np
>>> class Decay:
...     time, seen = np.arange(4.0), np.exp(-0.5 * np.arange(4.0))
...     def cost(self, state):
...         return self.linearise(state)[0].cost
...     def linearise(self, state):
...         level = np.exp(-state["rate"] * self.time)
...         slope = {"rate": -(self.time * level)[:, None]}
...         return [Rows("levels", self.seen - level, np.full(4, 1e4), slope)]
>>> problem = Problem(Unknowns(Block.of("rate", start=[1.0], scale=1.0)), [Decay()])
>>> solution = minimise(problem, problem.at(problem.unknowns.start))
>>> solution.point.values.round(6), Uncertainty.of(problem, solution.point).sigma.round(4)
(array([0.5]), array([0.0086]))
"""

from pyanray._estimation._blocks import Block, State, Unknowns
from pyanray._estimation._linear import (
    NormalEquations,
    bounded_step,
    invert_blocks,
    invert_scaled,
    remove_offsets,
)
from pyanray._estimation._mixture import Mixture
from pyanray._estimation._noise import (
    MEDIAN_TO_SIGMA,
    Loss,
    Noise,
    NoiseSums,
    beyond_chance,
    rms,
    scatter,
)
from pyanray._estimation._optimise import Schedule, Solution, line_search, minimise
from pyanray._estimation._problem import EventTerm, Point, Problem
from pyanray._estimation._profiles import Profile, weakest_profiles
from pyanray._estimation._terms import EventEquations, Jacobian, Rows, SharedError, Term
from pyanray._estimation._uncertainty import Uncertainty, event_errors

__all__ = [
    "MEDIAN_TO_SIGMA",
    "Block",
    "EventEquations",
    "EventTerm",
    "Jacobian",
    "Loss",
    "Mixture",
    "Noise",
    "NoiseSums",
    "NormalEquations",
    "Point",
    "Problem",
    "Profile",
    "Rows",
    "Schedule",
    "SharedError",
    "Solution",
    "State",
    "Term",
    "Uncertainty",
    "Unknowns",
    "beyond_chance",
    "bounded_step",
    "event_errors",
    "invert_blocks",
    "invert_scaled",
    "line_search",
    "minimise",
    "remove_offsets",
    "rms",
    "scatter",
    "weakest_profiles",
]
