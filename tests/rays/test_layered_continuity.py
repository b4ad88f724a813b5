"""As a gradient fades, the first arrivals become those of constant layers."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from support.media import FOLDED, random_points, random_values, seeds

from pyanray.elastic import THOMSEN_PARAMETERS, find_instability
from pyanray.models import LayeredModel
from pyanray.rays import trace

GRADIENTS = 10.0 ** -np.arange(3, 16)


def changed(values, change):
    """The change is relative for the velocities."""
    return values + change * np.where(values > 100, values, 1)


def graded(top, values, change):
    bottom = changed(values, change)
    bottom[-1] = np.nan
    more = {f"{name}_bottom": bottom[:, i] for i, name in enumerate(THOMSEN_PARAMETERS)}
    return LayeredModel(top, *values.T, **more)


def assert_tends_to_constant(top, values, direction, points, phases):
    pairs = np.transpose(np.triu_indices(len(points), 1))

    def times(gradient):
        model = graded(top, values, gradient * direction)
        return np.array([trace(model, points, points, each, pairs=pairs).time for each in phases])

    constant = times(0)
    errors = np.array([np.abs(times(gradient) - constant) for gradient in GRADIENTS])
    is_close = errors <= 1e-6 + 20 * GRADIENTS[:, None, None] * constant
    # A branch of SV rays may end at a finite gradient, and then its time jumps.
    is_steady = np.isin(phases, ["P", "SH"])[:, None] | (GRADIENTS < 1e-8)[:, None, None]
    assert (is_close | ~is_steady).all()
    assert is_close.mean() > 0.97
    assert (errors[GRADIENTS < 1e-8] <= 1e-6).all()


@settings(max_examples=settings().max_examples // 2)
@given(rng=seeds)
def test_first_arrivals_tend_to_those_of_constant_layers(rng):
    n = rng.integers(2, 5)
    top = np.append(0, np.sort(rng.uniform(0, 1000, n - 1)))
    values = np.array([random_values(rng) for _ in range(n)])
    if rng.random() < 0.3:
        values[1] = values[0]
    direction = rng.choice([-1, 1], (n, 5))
    if rng.random() < 0.7:
        direction *= np.arange(5) == rng.integers(5)
    assume(not find_instability(changed(values, GRADIENTS[0] * direction)))

    # Some points are on a face, two are level, and two pairs are close.
    points = random_points(rng, 7, rng.choice([300, 3000]))
    points[0, 2], points[1, 2] = rng.choice(top), points[2, 2]
    points[3:5] = points[:2] + rng.normal(size=(2, 3)) * 10 ** rng.uniform(-4, 1, (2, 3))
    assert_tends_to_constant(top, values, direction, points, ["P", "SV", "SH", "S"])


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("name", ["vs0", "delta"])
def test_a_folded_sheet_over_the_same_rock_tends_to_the_half_space(name, sign):
    """The gradient opens a faint interface, and rounding hides it between the close points."""
    values = np.tile([getattr(FOLDED, each) for each in THOMSEN_PARAMETERS], (2, 1))
    points = np.array(
        [[0, 0, 100], [1500, 0, 900], [900, 0, 100], [0.2, 0, 100.03], [700, 0, 600], [0, 0, 599]]
    )
    direction = sign * np.equal(THOMSEN_PARAMETERS, name)
    assert_tends_to_constant([0, 600], values, direction, points, ["SV"])
