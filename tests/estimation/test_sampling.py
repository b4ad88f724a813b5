"""The searches and the appraisal, against densities that are known."""

import numpy as np
import pytest

from pyanray._estimation.sampling import Box, appraise, neighbourhood_search, nested_grid_search

MEAN = np.array([3200.0, 0.12, -4e-12])
SIGMA = np.array([40.0, 0.004, 1e-13])
CORRELATION = np.array([[1, -0.98, 0.3], [-0.98, 1, -0.2], [0.3, -0.2, 1]])
BOX = Box([2000, 0, -1e-11], [5000, 0.4, 0])


def gaussian(points):
    z = (points - MEAN) / SIGMA
    return (z @ np.linalg.inv(CORRELATION) * z).sum(axis=1) / 2


@pytest.mark.parametrize("seed", [0, 1])
def test_a_narrow_gaussian_valley_is_found_and_measured(seed):
    ensemble = neighbourhood_search(gaussian, BOX, models=5000, seed=seed)
    assert np.abs((ensemble.best - MEAN) / SIGMA).max() < 0.1
    appraisal = appraise(ensemble, seed)
    assert np.corrcoef(appraisal.samples.T) == pytest.approx(CORRELATION, abs=0.06)
    for marginal, mean, sigma in zip(appraisal.marginals, MEAN, SIGMA, strict=True):
        assert abs(marginal.mean - mean) < 0.1 * sigma
        assert marginal.sigma / sigma == pytest.approx(1, abs=0.15)
        assert np.ptp(marginal.interval) / sigma == pytest.approx(3.29, rel=0.15)
        assert np.trapezoid(marginal.density, marginal.values) == pytest.approx(1, abs=0.01)
        assert marginal.shape == "one-peak"


def test_two_peaks_get_their_shares_and_an_idle_coordinate_is_flat():
    def cost(points):
        left, right = (((points[:, 0] - centre) / 0.05) ** 2 / 2 for centre in (-0.5, 0.5))
        return -np.logaddexp(np.log(0.3) - left, np.log(0.7) - right)

    appraisal = appraise(neighbourhood_search(cost, Box([-1, -1], [1, 1]), models=3000))
    assert (appraisal.samples[:, 0] > 0).mean() == pytest.approx(0.7, abs=0.04)
    assert [each.shape for each in appraisal.marginals] == ["several-peaks", "flat"]


def test_the_deepest_of_many_minima_is_found():
    def rastrigin(points):
        return 20 * ((points - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (points - 1))).sum(axis=1)

    ensemble = neighbourhood_search(rastrigin, Box([-5, -5], [5, 5]), models=4000)
    assert ensemble.best == pytest.approx([1, 1], abs=0.01)


def test_points_that_cannot_exist_stop_nothing():
    def cost(points):
        return np.where(points[:, 0] > 0.99, (points[:, 1] / 0.1) ** 2 / 2, np.nan)

    ensemble = neighbourhood_search(cost, Box([0, -1], [1, 1]), models=2030, batch=40, cells=10)
    assert len(ensemble.costs) == 2030
    assert ensemble.best[0] > 0.99
    assert abs(ensemble.best[1]) < 0.01


def test_each_grid_is_narrower_by_40_percent_and_stays_in_the_box():
    def cost(points):
        return ((points - [0.37, 12]) ** 2).sum(axis=1)

    ensemble = nested_grid_search(cost, Box([0, 0], [1, 10]), nodes=4, levels=14)
    widths = [np.ptp(ensemble.points[ensemble.rounds == level], axis=0) for level in range(14)]
    assert widths == pytest.approx(np.outer(0.6 ** np.arange(14), [1, 10]))
    assert ensemble.best == pytest.approx([0.37, 10], abs=1e-3)
    assert ensemble.points.max() == 10
