import numpy as np
import pytest

from pyanray._estimation import Mixture
from pyanray._estimation.sampling import Box, tempered_samples


def test_a_mixture_finds_each_kinds_scatter_and_outliers():
    rng = np.random.default_rng(0)
    stated, extra, share = rng.uniform(0, 2, (2, 20_000)), [[4.0], [0.25]], [[0.3], [0.05]]
    is_outlier = rng.random(stated.shape) < share
    good, wild = rng.normal(0, np.sqrt(stated + extra)), rng.uniform(-50, 50, stated.shape)
    residual = np.where(is_outlier, wild, good)
    mixture = Mixture.fitted(residual, stated, np.full((2, 1), 100.0))
    np.testing.assert_allclose((mixture.variance - stated)[:, :1], extra, rtol=0.1)
    np.testing.assert_allclose(mixture.share, share, atol=0.01)
    assert np.mean((mixture.inlier_probability(residual) < 0.5) == is_outlier) > 0.97


def test_a_mixture_never_narrows_stated_errors():
    mixture = Mixture.fitted(np.zeros((1, 9)), np.full((1, 9), 4.0), np.ones((1, 1)))
    np.testing.assert_allclose(mixture.variance, 4, rtol=1e-6)


def test_tempering_weighs_two_peaks_of_which_one_lies_across_a_seam():
    def cost(points):
        apart = (points[:, :1] - [0, 90] + 90) % 180 - 90
        density = np.exp(-(apart**2) / 8) @ [0.75, 0.25] + 1e-300
        return np.where(points[:, 1] < 0.5, -np.log(density), np.inf)

    box, wraps = Box([0, 0], [180, 1]), np.array([True, False])
    angle, other = tempered_samples(cost, box, wraps, np.array([-1, 0.1])).T
    first = (angle[abs(angle - 90) > 45] + 90) % 180 - 90
    assert len(first) / len(angle) == pytest.approx(0.75, abs=0.08)
    assert (first.mean(), first.std()) == pytest.approx((0, 2), abs=0.25)
    assert 0.49 < other.max() < 0.5
