"""A new kind of unknown is one class. Here it is a shift of each well."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import sparse
from support.coverage import drawn
from support.surveys import THREE_WELLS

from pyanray._estimation import Block, State
from pyanray._terms import Misfit
from pyanray.inversion._invert import by_gauss_newton
from pyanray.inversion._setup import Setup


@dataclass(frozen=True, eq=False)
class WellShifts:
    """How far each well lies from its survey, along x, y and z."""

    block: Block
    well: np.ndarray
    """Of each receiver, from 0."""

    @classmethod
    def of(cls, well, sigma):
        start = np.zeros(3 * (well.max() + 1))
        return cls(Block.of("wells", start, scale=50, prior_sigma=sigma), well)

    def apply(self, misfit, values):
        return replace(misfit, receivers=misfit.receivers + values.reshape(-1, 3)[self.well])

    def jacobians(self, misfit, times, azimuths):
        columns = (3 * self.well[misfit.picks.receiver, None] + np.arange(3)).ravel()
        layout = columns, np.arange(0, len(columns) + 1, 3)
        shape = len(misfit.picks), len(self.block)
        return {
            "times": sparse.csr_array((times.receiver_slowness.ravel(), *layout), shape),
            "azimuths": sparse.csr_array((-azimuths.ravel(), *layout), shape),
        }


def with_shifts(seed, events):
    project, truth = drawn(seed, events, shots=6, azimuth_noise=3)
    well, shifts = (
        np.repeat(np.arange(3), 10),
        np.random.default_rng([seed, 1]).normal(0, 7, (3, 3)),
    )
    surveyed = THREE_WELLS.copy()
    surveyed[[*"xyz"]] -= shifts[well]
    project = project.replace(receivers=surveyed)
    setup = Setup.of(project, Misfit.of(project, 1))
    return replace(setup, effects=[*setup.effects, WellShifts.of(well, 7)]), shifts.ravel(), truth


def test_its_gradient_is_that_of_the_cost():
    setup, _, truth = with_shifts(0, 5)
    problem = setup.problem()
    values, term = problem.unknowns.start, problem.events

    def cost(values):
        return term.misfit_at(State(problem.unknowns, values, truth)).evaluate(truth)[0].cost.sum()

    state = State(problem.unknowns, values, truth)
    normal = problem.linearise(problem.with_fits(state, term.misfit.evaluate(truth)[0]))
    nudges = 1e-6 * np.diag(problem.unknowns.scale)
    slopes = [(cost(values - nudge) - cost(values + nudge)) / (2 * nudge.sum()) for nudge in nudges]
    np.testing.assert_allclose(normal.downhill, slopes, rtol=1e-4, atol=1e-4)


def test_the_shifts_are_recovered_with_honest_errors():
    scores = []
    for seed, events in enumerate([20] * 9 + [200]):  # the last goes by way of a pilot
        setup, shifts, _ = with_shifts(seed, events)
        errors = by_gauss_newton(setup)
        sigma = errors.uncertainty.sigma[-9:]
        assert np.median(sigma) < 3.5
        scores.append((errors.fit.point["wells"] - shifts) / sigma)
    assert np.std(scores) == pytest.approx(1, abs=0.25)
