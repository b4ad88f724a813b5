"""First arrivals that start from the nearest flat model, against the fan, which finds them all."""

import numpy as np
import pytest
from hypothesis import given, settings
from support.media import FORT_SIMPSON, random_points, seeds
from support.structures import random_structure

from pyanray import LayeredModel, Model3D, Surface, trace
from pyanray.elastic import THOMSEN_PARAMETERS


def assert_none_is_lost(model, sources, receivers, wave):
    """Gives the fan's arrivals. It may itself miss a ray, but never has an earlier one."""
    every = trace(model, sources, receivers, wave, arrivals="all").time
    first = trace(model, sources, receivers, wave, arrivals="direct").time
    has_ray = np.isfinite(every[..., 0])
    assert (first[has_ray] < every[has_ray, 0] + 1e-9).all()
    assert (first[has_ray] > every[has_ray, 0] - 1e-9).mean() > 0.9
    return every


@pytest.mark.parametrize("kind", ["wedges", "curved"])
@settings(max_examples=2)
@given(rng=seeds)
def test_no_first_arrival_is_lost_in_random_structures(kind, rng):
    model, wave = random_structure(rng, kind), str(rng.choice(["P", "SV", "SH"]))
    assert_none_is_lost(model, random_points(rng, 1), random_points(rng, 30), wave)


def test_none_is_lost_through_the_cusps_of_a_triplication():
    rocks = [[getattr(FORT_SIMPSON, name)] * 2 for name in THOMSEN_PARAMETERS]
    layers = LayeredModel([0, 300], *np.multiply(rocks, [1, 1.05]))
    model = Model3D(layers, {2: Surface.dipping((0, 0, 300), 1, 60)})
    receivers = np.linspace([300, 0, 0], [900, 0, 0], 150)
    every = assert_none_is_lost(model, [0, 0, 600], receivers, "SV")
    assert set(np.isfinite(every[0]).sum(axis=-1)) == {1, 3}


def test_none_is_lost_behind_a_lens():
    nodes = np.linspace(-900, 900, 7)
    trough = Surface(nodes, nodes, 200 + 300 * np.exp(-((nodes[:, None] / 300) ** 2)) + 0 * nodes)
    model = Model3D(LayeredModel([0, 300], [2000, 4500], 1100), {2: trough})
    receivers = np.linspace([-300, 50, -900], [300, 50, -900], 21)
    every = assert_none_is_lost(model, [0, 0, 1500], receivers, "P")
    assert np.isfinite(every[0]).sum(axis=-1).max() >= 3


def test_a_ray_that_grazes_a_thin_fast_wedge_needs_few_trials():
    layers = LayeredModel([0, 300, 305], [3000, 5000, 3000], 1500, epsilon=0.1)
    tops = {2: Surface.dipping((0, 0, 300), 2, 90), 3: Surface.dipping((0, 0, 305), 2.2, 80)}
    model, receivers = Model3D(layers, tops), np.linspace([100, 0, 0], [3000, 500, 0], 20)
    there, back = trace(model, [0, 0, 320], receivers), trace(model, receivers, [0, 0, 320])
    np.testing.assert_allclose(there.time, back.time.T, rtol=0, atol=1e-10)
    assert max(there.trials.max(), back.trials.max()) <= 10


def test_two_points_on_an_interface_take_its_faster_side():
    model = Model3D(
        LayeredModel([0, 400, 900], [2800, 3600, 3000], 1500),
        {2: Surface.dipping((0, 0, 400), 3, 90)},
    )
    points = np.array([[0, 0, 400], [300, 0, 400 + 300 * np.tan(np.radians(3))]])
    rays = trace(model, points, points, pairs=[[0, 1], [1, 0]])
    np.testing.assert_allclose(rays.time, np.linalg.norm(points[1] - points[0]) / 3600)
    assert not rays.head_wave_lead.any()


def test_results_do_not_depend_on_the_threads_or_the_order_of_pairs():
    rng = np.random.default_rng(3)
    model = random_structure(rng, "wedges")
    ends, pairs = (random_points(rng, 3), random_points(rng, 5)), np.argwhere(np.ones((3, 5)))
    order = rng.permutation(len(pairs))
    for wave in ("P", "SV"):
        whole = trace(model, *ends, wave, threads=1).time.ravel()
        shuffled = trace(model, *ends, wave, pairs=pairs[order], threads=2).time
        np.testing.assert_array_equal(shuffled, whole[order])
