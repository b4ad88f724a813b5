from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import brentq
from support.media import FOLDED, FORT_SIMPSON, random_values, seeds

from pyanray import InputError, Thomsen
from pyanray.elastic import critical_sigma, cusp_angles, group_velocity, sigma

INITIAL = Thomsen(3235, 1770, 0.37, 0.37, 0.36)


@pytest.mark.parametrize(
    ("medium", "published"),
    [
        (INITIAL, 0.0),
        (replace(INITIAL, delta=0.15), 0.99),
        (replace(INITIAL, delta=0.0), 1.66),
        (FORT_SIMPSON, 1.79),
    ],
)
def test_bairds_ratios(medium, published):
    assert round(sigma(medium) / critical_sigma(medium), 2) == published
    assert len(cusp_angles(medium)[0]) == (2 if published > 1 else 0)


def test_the_cusps_of_yu_figure_1_1():
    _, ray = cusp_angles(Thomsen(3500, 2100, 0.4, -0.1, 0.6))
    assert ray.round(1).tolist() == [49.5, 33.2]


@given(rng=seeds)
def test_cusps_are_where_the_ray_turns_back(rng):
    medium, normal = Thomsen(*random_values(rng)), np.linspace(0, 90, 18001)
    ray = group_velocity(medium, normal, "SV")[1]
    turns = 1 + np.flatnonzero(np.diff(np.sign(np.diff(ray))))
    found_normal, found_ray = cusp_angles(medium)
    assert found_normal == pytest.approx(normal[turns], abs=0.005)
    assert found_ray == pytest.approx(ray[turns], abs=1e-4)


def test_a_triplication_about_an_axis_begins_at_sigma_of_minus_one_half():
    assert len(cusp_angles(Thomsen(3000, 1500, 0.3, 0.425 - 1e-7))[0]) == 0
    assert len(cusp_angles(Thomsen(3000, 1500, 0.3, 0.425 + 1e-7))[0]) == 1
    vertical, horizontal = cusp_angles(FOLDED)[1]
    assert vertical < 0 < 90 < horizontal


def test_cusps_are_found_from_the_exact_onset():
    """With epsilon = 0 the sheet is symmetric about 45 degrees, where it first flattens."""

    def advance(delta):
        return np.diff(group_velocity(Thomsen(3000, 1500, 0, delta), [44.999, 45.001], "SV")[1])[0]

    onset = brentq(advance, -0.3, 0)
    assert len(cusp_angles(Thomsen(3000, 1500, 0, onset + 1e-8))[0]) == 0
    assert cusp_angles(Thomsen(3000, 1500, 0, onset - 1e-8))[0] == pytest.approx([45, 45], abs=0.01)


def test_two_cusps_between_neighbouring_samples_are_found():
    def least_advance(delta):
        ray = group_velocity(replace(INITIAL, delta=delta), np.arange(25, 45, 0.002), "SV")[1]
        return np.diff(ray).min()

    first, second = cusp_angles(replace(INITIAL, delta=brentq(least_advance, 0, 0.2) - 1e-7))[0]
    assert 0 < second - first < 0.05


def test_isotropy_has_no_cusps():
    assert cusp_angles(Thomsen(3000, 1500))[1].size == 0


@pytest.mark.parametrize("function", [sigma, critical_sigma, cusp_angles])
def test_a_fluid_is_refused(function):
    with pytest.raises(InputError, match="fluid"):
        function(Thomsen(1500, 0))
