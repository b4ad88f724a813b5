"""The inverse problem on its own, against dense algebra, closed forms and simulation."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import least_squares

from pyanray._estimation import (
    Block,
    EventEquations,
    Loss,
    Noise,
    NoiseSums,
    NormalEquations,
    Problem,
    Rows,
    Schedule,
    SharedError,
    Uncertainty,
    Unknowns,
    beyond_chance,
    minimise,
    weakest_profiles,
)
from pyanray._estimation._uncertainty import _shared_sigma


@dataclass
class Curve:
    """Data that are a function of the block `m`, with derivatives by a complex step."""

    predict: object
    seen: np.ndarray
    sigma: float = 1.0
    more: dict = None

    def cost(self, state):
        return self.linearise(state)[0].cost

    def linearise(self, state):
        m = state["m"]
        slopes = np.array([self.predict(m + 1e-30j * way).imag / 1e-30 for way in np.eye(len(m))])
        weight = np.full(len(self.seen), self.sigma**-2)
        residual = self.seen - self.predict(m + 0j).real
        return [Rows("data", residual, weight, {"m": slopes.T}, **self.more or {})]


def solved(term, block):
    problem = Problem(Unknowns(block), [term])
    solution = minimise(problem, problem.at(block.start), Schedule(tolerance=1e-10))
    assert solution.converged
    return problem, solution.point


@given(st.integers(0, 2**32 - 1), st.integers(1, 5), st.integers(1, 4))
def test_eliminating_events_and_offsets_equals_solving_for_everything(seed, n_events, n_shared):
    rng = np.random.default_rng(seed)
    event = np.repeat(np.arange(n_events), rng.integers(12, 20, n_events))
    n, owns = len(event), event[:, None] == np.arange(n_events)
    weight, residual = rng.uniform(0.5, 2, n), rng.normal(size=n)
    dense, local, station = (
        rng.normal(size=(n, n_shared)),
        rng.normal(size=(n, 3)),
        np.arange(n) % 3,
    )
    terms = (station[:, None] == np.arange(2)) * 1.0
    share = weight / (owns @ (weight @ owns))

    def centred(values):
        return values - owns @ (owns.T @ (share * values.T).T)

    by_event, residual = centred(local), centred(residual)
    unknowns = Unknowns(Block.of("a", np.zeros(n_shared), 1), Block.of("b", np.zeros(2), 1))
    jacobians = {"a": dense, "b": sparse.csr_array(terms)}
    rows = Rows("data", residual, weight, jacobians, event, by_event, (event, share))
    free = np.tile(np.eye(3), (n_events, 1, 1))
    own = EventEquations(
        np.einsum("pe,p,pi,pj->eij", owns, weight, by_event, by_event),
        np.einsum("pe,p,pi->ei", owns, weight * residual, by_event),
        free,
        free,
    )
    reduced = NormalEquations.of([rows], unknowns, own).for_errors

    whole = np.hstack([dense, terms, (owns[:, :, None] * local[:, None]).reshape(n, -1), owns])
    covariance = np.linalg.inv(whole.T * weight @ whole)
    step, shared = covariance @ (whole.T @ (weight * residual)), slice(len(unknowns))
    np.testing.assert_allclose(
        np.linalg.inv(reduced.hessian), covariance[shared, shared], atol=1e-8
    )
    np.testing.assert_allclose(
        np.linalg.solve(reduced.hessian, reduced.downhill), step[shared], atol=1e-8
    )


@given(st.integers(0, 2**32 - 1))
def test_the_optimiser_finds_a_general_solvers_minimum_within_bounds(seed):
    rng, time = np.random.default_rng(seed), np.linspace(0, 3, 30)

    def predict(m):
        return m[0] * np.exp(-m[1] * time) + m[2]

    seen = predict([2, 1.3, 0.4]) + rng.normal(0, 0.01, 30)
    lower, upper = [0, 0.1, rng.uniform(0.2, 0.5)], [5, rng.uniform(1.1, 2), 5]
    block = Block.of("m", [1, 0.5, 1], 10, lower=lower, upper=upper)
    _, point = solved(Curve(predict, seen, 0.01), block)
    expected = least_squares(
        lambda m: predict(m) - seen,
        block.start,
        bounds=(lower, upper),
        xtol=1e-14,
        ftol=1e-14,
        gtol=1e-14,
    )
    np.testing.assert_allclose(point.values, expected.x, atol=1e-4)


def test_delays_that_groups_share_give_the_scatter_that_simulation_does():
    rng, group = np.random.default_rng(0), np.arange(1200) % 40
    design = np.column_stack([np.ones(1200), rng.normal(size=40)[group], rng.normal(size=1200)])
    more = {"shared_errors": [SharedError("delays", group, None)]}
    scores, delays = [], []
    for _ in range(300):
        seen = rng.normal(0, 0.7, 40)[group] + rng.normal(size=1200)
        errors = Uncertainty.of(
            *(found := solved(Curve(design.dot, seen, 1, more), Block.of("m", np.zeros(3), 100)))
        )
        scores.append(found[1].values / errors.sigma)
        delays.append(errors.shared_sigmas["delays"])
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.13)
    assert np.mean(delays) == pytest.approx(0.7, rel=0.06)


def test_chance_is_seldom_taken_for_delays_when_the_events_absorb_most_of_the_freedom():
    """Each of 30 events has 12 rows, and 9 unknowns of its own that act alike in all of them."""
    rng, group = np.random.default_rng(0), np.arange(360) % 12
    unabsorbed = np.linalg.qr(rng.normal(size=(12, 3)))[0]
    residuals = 2 * rng.normal(size=(1000, 30, 3)) @ unabsorbed.T
    rows = [Rows("times", each.ravel(), np.ones(360), {}, absorbed=270) for each in residuals]
    assert sum(_shared_sigma(each, group) > 0 for each in rows) <= 4


@pytest.mark.parametrize("cause", ["delays", "clusters"])
def test_no_error_bar_jumps_as_a_shared_error_grows(cause):
    rng, group = np.random.default_rng(1), np.arange(2000) % 100
    slope, noise, delay = rng.normal(size=2000), rng.normal(size=2000), rng.normal(size=100)[group]
    more = {"clusters": group}
    if cause == "delays":
        slope, more = np.ones(2000), {"shared_errors": [SharedError("delays", group, None)]}
    sigmas = []
    for size in np.linspace(0, 0.8, 400):
        term = Curve(lambda m: m * slope, noise + size * delay * slope, 1, more)
        sigmas.append(Uncertainty.of(*solved(term, Block.of("m", [0.0], 100))).sigma[0])
    assert sigmas[0] == pytest.approx(np.linalg.norm(slope) ** -1)
    assert sigmas[-1] > 3 * sigmas[0]
    assert np.abs(np.diff(np.log(sigmas))).max() < 0.03


def with_profile(problem, point):
    errors = Uncertainty.of(problem, point)
    (profile,) = weakest_profiles(problem, point, errors.normal, np.array([0]), 1, thorough=1)
    return errors.sigma[0], errors.with_profile(profile, profile.squared_error()).sigma[0]


def test_a_profile_leaves_a_gaussian_alone_even_along_a_curved_valley():
    def predict(m):
        return np.array([m[0] / 0.1, (m[1] - 3 * m[0] ** 2) / 0.02])

    linear, profiled = with_profile(
        *solved(Curve(predict, np.zeros(2)), Block.of("m", [0.0, 0], 10))
    )
    assert (linear, profiled) == pytest.approx((0.1, 0.1), rel=0.01)


@pytest.mark.parametrize("sigmas", [1.0, 2.0, 3.0])
def test_a_profile_that_levels_off_has_the_moment_of_its_density(sigmas):
    """Below some value the data no longer feel the unknown, as when rays cease to enter a layer."""

    def predict(m):
        return np.where(m.real > -0.01 * sigmas, m / 0.01, -sigmas)

    linear, profiled = with_profile(
        *solved(Curve(predict, np.zeros(1)), Block.of("m", [0.0], 1, lower=-0.3))
    )
    m = np.linspace(-0.3, 0.3, 6001)
    density = np.exp(-(predict(m) ** 2) / 2)
    assert linear == pytest.approx(0.01)
    assert profiled == pytest.approx(
        max(np.sqrt(density @ m**2 / density.sum()), 0.3 / 3), rel=0.05
    )


def sums_of(z, loss):
    weight = loss.weight(z)
    curvature = weight * (2 * weight - 1) if loss.name == "cauchy" else 1.0 * (weight == 1)
    count = np.full(len(z), float(z.shape[1]))
    terms = (((weight * z) ** 2).sum(1), weight.sum(1), curvature.sum(1))
    return NoiseSums(count, count, *terms, np.median(np.abs(z), axis=1))


@pytest.mark.parametrize("name", Loss.NAMES)
@pytest.mark.parametrize("scale", [1, 4])
def test_every_loss_measures_the_noise_and_one_bad_event_widens_only_itself(name, scale):
    z = scale * np.random.default_rng(2).normal(size=(400, 60))
    z[0] *= 10
    noise = Noise(Loss.of(name))
    for _ in range(3):
        sums = sums_of(z, replace(noise.loss, width=noise.width))
        noise = noise.estimated(sums)
    assert (noise.scale, noise.variance_factor**0.5) == pytest.approx((scale, scale), rel=0.04)
    excess = noise.excess_variance(sums)
    assert excess[0] == pytest.approx(99, rel=0.5)
    assert (excess[1:] > 0).mean() < 0.01


@given(st.floats(0, 1e6), st.floats(0, 1e6))
def test_what_is_beyond_chance_is_never_more_than_the_excess_and_rises_with_it(ratio, freedom):
    real = beyond_chance(ratio, freedom)
    assert 0 <= real <= max(ratio - 1, 0) + 1e-9
    assert real <= beyond_chance(ratio + 1e-3, freedom) <= real + 2.1e-3
