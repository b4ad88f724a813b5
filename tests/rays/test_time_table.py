import numpy as np
import pytest
from support.media import random_model

from pyanray import InputError, LayeredModel, trace
from pyanray.rays import _time_table, travel_time_table

SHALE = LayeredModel(
    top=[0, 300, 600, 800],
    vp0=[2500, 4100, 3200, 5000],
    vs0=[1300, 2300, 1500, 2900],
    epsilon=[0.05, 0.1, 0.35, 0],
    delta=[0.02, 0.05, 0, 0],
    gamma=0.2,
    vp0_bottom=[3000, 3900, 3500, None],
    vs0_bottom=[1700, 2200, 1600, None],
)


def traced(model, depth, offsets, depths, phase):
    points = np.stack(np.meshgrid(offsets, 0, depths), axis=-1).reshape(-1, 3)
    return trace(model, [0, 0, depth], points, phase).time.reshape(len(offsets), len(depths))


@pytest.mark.parametrize("phase", ["P", "SV", "SH"])
def test_a_table_has_the_times_of_trace_in_random_models(phase):
    rng = np.random.default_rng(0)
    for _ in range(40):
        model = random_model(rng)
        depths = np.concatenate([rng.uniform(-100, 1100, 4), model.top[1] + [0, 1e-6, -1e-6]])
        grid = rng.choice(depths), np.append(0, rng.uniform(0, 4000, 40)), depths, phase
        np.testing.assert_allclose(travel_time_table(model, *grid), traced(model, *grid), 1e-10)


@pytest.mark.parametrize("phase", ["P", "SV", "SH", "S", "S2"])
def test_sweeps_fill_a_table_across_cusps_shadows_and_head_waves(monkeypatch, phase):
    def spy(model, request, phase):
        left.extend(request.receivers[:, 2])
        return two_point(model, request, phase)

    left, two_point = [], _time_table.trace_request
    monkeypatch.setattr(_time_table, "trace_request", spy)
    grid = 700, np.arange(0, 3000, 7.0), np.arange(-50, 1000, 50.0), phase
    table = travel_time_table(SHALE, *grid, threads=2)
    assert set(left) == {700}
    np.testing.assert_allclose(table, traced(SHALE, *grid), rtol=1e-10)
    np.testing.assert_array_equal(table, travel_time_table(SHALE, *grid, threads=1))


def test_a_linear_gradient_has_its_closed_form():
    model = LayeredModel([0, 9000], [2000, 6500], [1000, 3250], vp0_bottom=[6500, None])
    x, z = np.linspace(0, 6000, 90), np.linspace(0, 2000, 20)
    chord2 = x[:, None] ** 2 + (z - 500) ** 2
    exact = 2 * np.arccosh(1 + chord2 / (8 * 2250 * (2000 + z / 2)))
    np.testing.assert_allclose(travel_time_table(model, 500, x, z), exact, rtol=1e-10)


def test_offsets_may_come_in_any_order_or_not_at_all():
    grid = 100, [900, 0, 40, 900], [650, 20], "P"
    np.testing.assert_allclose(travel_time_table(SHALE, *grid), traced(SHALE, *grid), rtol=1e-10)
    assert travel_time_table(SHALE, 100, [], [0, 1]).shape == (0, 2)


def test_water_passes_p_and_refuses_s():
    sea = LayeredModel([0, 100], [1500, 3000], [0, 1500])
    grid = 300, [0, 800], [50, 200], "P"
    np.testing.assert_allclose(travel_time_table(sea, *grid), traced(sea, *grid), rtol=1e-10)
    with pytest.raises(InputError, match="layer 1: vs0 = 0 makes it a fluid"):
        travel_time_table(sea, *grid[:3], "SH")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SHALE.replace(tilt=10), 0, [1], [1]), "needs flat VTI layers"),
        ((SHALE, [0, 1], [1], [1]), "depth must be one number"),
        ((SHALE, 0, [-1], [1]), "cannot be -1"),
        ((SHALE, 0, [[1]], [1]), "offsets must lie along one axis"),
        ((SHALE, 0, [1], [np.nan]), "depths must be finite"),
        ((SHALE, 0, "far", [1]), "as numbers"),
        ((SHALE, 0, [1], [1], "Q"), "unknown phase"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        travel_time_table(*arguments)
