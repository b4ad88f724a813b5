"""Cases in which other tracers have failed their users."""

import numpy as np
import pytest
from support.media import reference_model

from pyanray import InputError, LayeredModel, trace

LUBOCINO, SHADOWED = reference_model("lubocino"), reference_model("gradients-and-shadow")
each_wave = pytest.mark.parametrize("wave", ["P", "SV", "SH"])


@each_wave
@pytest.mark.parametrize("top", LUBOCINO.top)
def test_time_is_continuous_as_a_source_crosses_an_interface(wave, top):
    sources = [[0, 0, top + dz] for dz in (0, -1e-6, 1e-6, -1e-12, 1e-12)]
    receivers = [[x, 0, z] for x in (0, 259, 700, 5000) for z in (2500, 2700, top, 3100)]
    time = trace(LUBOCINO, sources, receivers, wave).time
    assert np.abs(time - time[0]).max() < 2e-9


def test_a_micrometre_inside_a_fast_layer_the_ray_grazes_it():
    model = LayeredModel([0, 100], [3000, 5000], 1500)
    rays = trace(model, [0, 0, 100 + 1e-6], [1000, 0, 0], arrivals="direct", derivatives=True)
    assert rays.time.item() == pytest.approx(1000 / 5000 + 100 * 0.8 / 3000, abs=1e-12)
    by_fast_layer = rays.derivatives[0, 0, rays.parameters.labels.index("vp0[2]")]
    assert by_fast_layer == pytest.approx(-925 / 5000**2)


def test_above_the_model_the_top_values_go_on():
    assert trace(SHADOWED, [0, 0, -100], [0, 0, -600]).time.item() == pytest.approx(500 / 2500)


@pytest.mark.parametrize("model", [LUBOCINO, SHADOWED])
@pytest.mark.parametrize("wave", ["P", "SH"])
def test_a_dense_sweep_of_depths_has_no_hole_and_no_step(model, wave):
    depth = np.arange(model.top[0] - 20, model.top[-1] + 20, 0.05)
    receivers = [[x, 0, model.top[0] + 100] for x in (30, 700, 2000, 4500)]
    time = trace(model, np.c_[0 * depth, 0 * depth, depth], receivers, wave).time
    slowest = model.ends("vp0" if wave == "P" else "vs0").min()
    assert np.abs(np.diff(time, axis=0)).max() <= 0.05 / slowest + 1e-9


def test_a_receiver_below_the_source_sees_a_downgoing_ray_by_snells_law():
    model = LayeredModel([0, 100], [3000, 4000], 1500)
    x = 100 * np.tan(np.radians(30)) + 200 * np.tan(np.arcsin(2 / 3))
    rays = trace(model, [0, 0, 0], [0, -x, 300])
    direction = np.array([0, -2 / 3, np.sqrt(5) / 3])
    np.testing.assert_allclose(rays.receiver_slowness[0, 0], direction / 4000, atol=1e-15)
    np.testing.assert_allclose(rays.receiver_polarisation[0, 0], direction, atol=1e-11)
    np.testing.assert_allclose(
        rays.source_slowness[0, 0], np.array([0, -1, 3**0.5]) / 6000, atol=1e-15
    )


def test_a_shadow_has_a_diffracted_first_arrival_and_no_direct_one():
    model = LayeredModel([0, 400], [2500, 2000], 1000, vp0_bottom=[3600, None])
    receivers = np.c_[np.arange(100, 5000, 100), np.zeros((49, 2))]
    first = trace(model, [0, 0, 0], receivers)
    direct = trace(model, [0, 0, 0], receivers, arrivals="direct")
    dark = receivers[:, 0] > 2 * np.sqrt(3600**2 - 2500**2) * 400 / 1100
    assert first.kind[0].tolist() == np.where(dark, "diffracted", "turning").tolist()
    assert direct.status[0].tolist() == np.where(dark, "shadow", "ok").tolist()
    assert np.isnan(direct.time[0, dark]).all()
    np.testing.assert_allclose(np.diff(first.time[0, dark]), 100 / 3600)


def test_a_maximum_of_speed_inside_a_gradient_leaves_no_hole():
    model = LayeredModel(
        [0, 30], [4500, 3000], 2000, 0.32, vp0_bottom=[5500, None], epsilon_bottom=[0.08, None]
    )
    depth = np.linspace(0, 30, 30001)
    fastest = (model.profile("vp0", depth) * np.sqrt(1 + 2 * model.profile("epsilon", depth))).max()
    x = np.arange(4000, 20000, 100.0)
    time = trace(model, [0, 0, 0], np.c_[x, 0 * x, 0 * x]).time[0]
    np.testing.assert_allclose(np.diff(time), 100 / fastest, rtol=1e-7)


def test_rays_that_turn_at_a_maximum_of_speed_have_the_derivatives_of_their_time():
    model = LayeredModel(
        [0, 30], [4500, 3000], 2000, 0.32, vp0_bottom=[5500, None], epsilon_bottom=[0.08, None]
    )
    x = np.arange(1000, 5000, 5.0)
    rays = trace(model, [0, 0, 0], np.c_[x, 0 * x, 0 * x], derivatives=True)
    speeds = np.isin(rays.parameters.names, ["vp0", "vs0"]) * rays.parameters.values(model)
    np.testing.assert_allclose(rays.derivatives @ speeds, -rays.time, rtol=1e-6)


def test_water_carries_p_and_refuses_s():
    model = LayeredModel([0, 300], [1500, 3000], [0, 1500], name=["sea", "rock"])
    x = 300 * 0.3 / np.sqrt(1 - 0.09) + 400 * 0.75
    assert trace(model, [0, 0, 700], [x, 0, 0]).time.item() == pytest.approx(
        0.2 / 0.91**0.5 + 1 / 6
    )
    for phase in ("SV", "SH", "S"):
        on_the_bed = trace(model, [[0, 0, 700], [800, 0, 300]], [300, 0, 300], phase)
        assert on_the_bed.time == pytest.approx(1 / 3)
        with pytest.raises(InputError, match=r"layer 1 \(sea\).*fluid"):
            trace(model, [0, 0, 700], [x, 0, 0], phase)


@each_wave
def test_coordinates_of_utm_size_change_nothing(wave):
    source, receivers = np.array([0, 0, 2925]), np.array([[259, 100, 2700], [0.5, 0, 2925]])
    shift = np.array([512_000, 6_543_000, 0])
    here, there = (trace(LUBOCINO, source + s, receivers + s, wave).time for s in (0, shift))
    np.testing.assert_array_equal(here, there)


def test_a_thousand_thin_layers_approach_the_gradient():
    top = np.arange(1000.0)
    stairs = LayeredModel(top, 2000.5 + top, 1000)
    smooth = LayeredModel([0, 1000], [2000, 3000], 1000, vp0_bottom=[3000, None])
    ends = [0, 0, 0], [[500, 0, 800], [2000, 0, 0]]
    np.testing.assert_allclose(trace(stairs, *ends).time, trace(smooth, *ends).time, rtol=2e-5)


@pytest.mark.parametrize("end", ["source", "receiver"])
def test_sv_that_creeps_along_the_depth_of_an_end_has_the_derivative_of_its_time(end):
    model = LayeredModel(
        [0, 335.435],
        [2256.475, 2854.467],
        [1029.685, 1257.538],
        epsilon=[-0.026, -0.017],
        delta=[0.169, 0.159],
        vp0_bottom=[2854.467, np.nan],
        vs0_bottom=[1257.538, np.nan],
        epsilon_bottom=[-0.017, np.nan],
        delta_bottom=[0.159, np.nan],
    )
    h = 1e-3
    moved = [[0, 0, 335 + dz] for dz in (-h, 0, h)]
    fixed = [[x, 0, 54] for x in range(1000, 3000, 50)]
    if end == "source":
        rays = trace(model, moved, fixed, "SV")
        time, kind, slope = rays.time, rays.kind, rays.source_derivatives[1, :, 2]
    else:
        rays = trace(model, fixed, moved, "SV")
        time, kind, slope = rays.time.T, rays.kind.T, rays.receiver_slowness[:, 1, 2]
    creeps = (kind == "diffracted").all(axis=0)
    assert creeps.any()
    assert slope[creeps] == pytest.approx((time[2] - time[0])[creeps] / (2 * h), abs=1e-9)


# Thickness, vp0, vs0, epsilon and delta at the top and the bottom, and the ends of the paths.
FOLDED_GRADIENTS = {
    "along a maximum of speed": (
        15,
        [[2990, 1520, 0.34, 0.3], [5480, 2940, -0.05, 0.3]],
        ([0, 0, -300], [[x, 0, z] for x in (1000, 1500, 4000) for z in (-5, 12)]),
    ),
    "short of the fastest depth": (
        140,
        [[4950, 2375, 0.04, 0.31], [4300, 2090, 0.04, 0.25]],
        ([0, 0, 765], [[x, 0, 110] for x in (3800, 3850, 3900)]),
    ),
}
each_folded_gradient = pytest.mark.parametrize("case", FOLDED_GRADIENTS)


def folded_gradient(case, n_layers=1):
    """A gradient, cut into layers, over a slow half-space; and the ends of the paths."""
    thickness, (top, bottom), ends = FOLDED_GRADIENTS[case]
    faces = np.linspace(top, bottom, n_layers + 1)
    bottoms = {
        f"{name}_bottom": [*faces[1:, i], None]
        for i, name in enumerate(["vp0", "vs0", "epsilon", "delta"])
    }
    tops = np.vstack([faces[:-1], [2560, 1280, 0.21, 0.14]])
    return LayeredModel(np.linspace(0, thickness, n_layers + 1), *tops.T, **bottoms), ends


@each_folded_gradient
def test_sv_that_creeps_inside_a_folded_gradient_has_the_derivatives_of_its_time(case):
    model, ends = folded_gradient(case)
    rays = trace(model, *ends, "SV", derivatives=True)
    assert (rays.kind == "diffracted").all()
    values = rays.parameters.values(model)
    for step in np.diag(1e-6 * np.maximum(values, 1)):
        less, more = (
            trace(rays.parameters.apply(model, values + h), *ends, "SV").time for h in (-step, step)
        )
        np.testing.assert_allclose(rays.derivatives @ step, (more - less) / 2, rtol=0, atol=1e-12)


@each_folded_gradient
@pytest.mark.parametrize("n_layers", [2, 7, 20])
def test_sv_that_creeps_inside_a_folded_gradient_ignores_how_it_is_cut(case, n_layers):
    (whole, ends), (cut, _) = folded_gradient(case), folded_gradient(case, n_layers)
    np.testing.assert_allclose(
        trace(cut, *ends, "SV").time, trace(whole, *ends, "SV").time, rtol=0, atol=2e-9
    )
