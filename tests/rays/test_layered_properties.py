"""Properties that hold in any layered model."""

import numpy as np
import pytest
from hypothesis import given
from support import ode_rays
from support.media import random_model, random_points, seeds

from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.models import LayeredModel, Parameters
from pyanray.rays import trace

each_wave = pytest.mark.parametrize("wave", ["P", "SV", "SH"])


@each_wave
@given(rng=seeds)
def test_every_ray_of_an_ode_solver_is_among_the_arrivals(wave, rng):
    model, depth = random_model(rng), rng.uniform(-50, 1050)
    angle = rng.choice([rng.uniform(0, np.pi), rng.normal(np.pi / 2, 0.25)])
    time, x, z, start, end = ode_rays.shoot(model, wave, depth, angle, rng.uniform(0.1, 1.5), rng)

    rays = trace(model, [0, 0, depth], [x, 0, z], wave, arrivals="all")
    match = np.linalg.norm(rays.source_slowness[0, 0][:, ::2] - start, axis=1).argmin()
    scale = np.linalg.norm(start)
    assert rays.time[0, 0, match] == pytest.approx(time, abs=2e-9)
    assert rays.source_slowness[0, 0, match, ::2] == pytest.approx(start, abs=1e-6 * scale)
    assert rays.receiver_slowness[0, 0, match, ::2] == pytest.approx(end, abs=1e-6 * scale)
    assert rays.kind[0, 0, match] in ("direct", "turning")


@each_wave
@given(rng=seeds)
def test_first_and_direct_are_the_earliest_of_all(wave, rng):
    model = random_model(rng)
    ends = random_points(rng, 8, rng.choice([100, 1000, 5000])), random_points(rng, 8)
    everything = trace(model, *ends, wave, arrivals="all")
    rays_only = np.where(np.isin(everything.kind, ["direct", "turning"]), everything.time, np.nan)

    first = trace(model, *ends, wave).time
    assert np.isfinite(first).all()
    assert not (np.diff(everything.time) < 0).any()
    np.testing.assert_allclose(first, everything.time[..., 0], rtol=0, atol=1e-10)
    direct = trace(model, *ends, wave, arrivals="direct").time
    np.testing.assert_allclose(direct, np.fmin.reduce(rays_only, axis=-1), rtol=0, atol=1e-10)


@pytest.mark.parametrize("wave", ["P", "SH"])
@given(rng=seeds)
def test_no_way_through_a_third_point_beats_the_first_arrival(wave, rng):
    model = random_model(rng)
    points = random_points(rng, 60, 3000) * [1, 0, 1]
    points[:20, 2] = rng.choice(model.top, 20)
    time = trace(model, points, points, wave).time
    assert (time <= (time[:, :, None] + time[None]).min(axis=1) + 1e-9).all()


@each_wave
@given(rng=seeds)
def test_reciprocity(wave, rng):
    model, one, other = random_model(rng), random_points(rng, 5), random_points(rng, 6)
    there, back = trace(model, one, other, wave), trace(model, other, one, wave)
    np.testing.assert_array_equal(there.time, back.time.T)
    np.testing.assert_array_equal(there.kind, back.kind.T)
    np.testing.assert_allclose(there.source_slowness, -back.receiver_slowness.swapaxes(0, 1))


def assert_matches_differences(derivative, times_at, step, scale):
    """Compares with a fourth-order difference, wherever the arrival is smooth across it."""
    t = {i: times_at(i * step) for i in (-2, -1, 0, 1, 2)}
    wide, narrow = (t[2] - t[-2]) / (4 * step), (t[1] - t[-1]) / (2 * step)
    kink = t[2] - 4 * t[1] + 6 * t[0] - 4 * t[-1] + t[-2]
    smooth = (np.abs(wide - narrow) < 1e-5 * scale) & (np.abs(kink) < 1e-6 * scale * step)
    assert smooth.mean() >= 0.5
    assert (np.abs(derivative - (4 * narrow - wide) / 3) <= 1e-6 * scale)[smooth].all()


@each_wave
@given(rng=seeds)
def test_derivatives_by_the_model_match_finite_differences(wave, rng):
    model = random_model(rng)
    ends = random_points(rng, 4), random_points(rng, 4)
    # Tied where the model is continuous, since time has a kink as a jump opens either way.
    faces = model.ends(*THOMSEN_PARAMETERS)
    index = Parameters.of(model).index
    for layer in np.flatnonzero((faces[1:, 0] == faces[:-1, 1]).all(axis=1)):
        for old, new in zip(index[layer + 1, 0].copy(), index[layer, 1].copy(), strict=True):
            index[index == old] = new
    index[index >= 0] = np.unique(index[index >= 0], return_inverse=True)[1]
    parameters = Parameters(index)
    rays = trace(model, *ends, wave, derivatives=parameters)

    values = parameters.values(model)
    direction = rng.normal(size=len(values)) * np.where(values > 100, values, 1)
    assert_matches_differences(
        rays.derivatives @ direction,
        lambda h: trace(parameters.apply(model, values + h * direction), *ends, wave).time,
        step=2e-7,
        scale=rays.time,
    )


@each_wave
@given(rng=seeds)
def test_derivatives_by_the_source_match_finite_differences(wave, rng):
    model, sources, receivers = random_model(rng), random_points(rng, 4), random_points(rng, 4)
    rays, direction = trace(model, sources, receivers, wave), rng.normal(size=3)
    assert_matches_differences(
        rays.source_derivatives @ direction,
        lambda h: trace(model, sources + h * direction, receivers, wave).time,
        step=0.01,
        scale=np.linalg.norm(rays.source_slowness, axis=-1),
    )


@each_wave
@given(rng=seeds)
def test_scaling_every_velocity_scales_the_time(wave, rng):
    model = random_model(rng)
    rays = trace(model, random_points(rng, 5), random_points(rng, 5), wave, derivatives=True)
    speeds = np.isin(rays.parameters.names, ["vp0", "vs0"]) * rays.parameters.values(model)
    np.testing.assert_allclose(rays.derivatives @ speeds, -rays.time, rtol=1e-6)


@each_wave
@given(rng=seeds)
def test_an_interface_with_no_contrast_changes_no_time(wave, rng):
    model = random_model(rng)
    cut = rng.uniform(0, model.top[-1])
    layer = model.layer_at(cut)
    faces = np.insert(
        model.ends(*THOMSEN_PARAMETERS), layer, model.ends(*THOMSEN_PARAMETERS)[layer], 0
    )
    faces[layer, 1] = faces[layer + 1, 0] = [
        model.profile(name, cut) for name in THOMSEN_PARAMETERS
    ]
    bottoms = {f"{name}_bottom": faces[:, 1, i] for i, name in enumerate(THOMSEN_PARAMETERS)}
    divided = LayeredModel(np.insert(model.top, layer + 1, cut), *faces[:, 0].T, **bottoms)

    ends = random_points(rng, 5), random_points(rng, 5)
    np.testing.assert_allclose(
        trace(divided, *ends, wave).time, trace(model, *ends, wave).time, rtol=0, atol=2e-9
    )


@each_wave
@given(rng=seeds)
def test_points_on_and_beside_faces_have_finite_results(wave, rng):
    model = random_model(rng)
    depths = rng.choice(model.top, 8) + rng.choice([0, 0, 1e-300, 1e-12, -1e-12, 1e-6, -1e-6], 8)
    points = np.c_[rng.choice([0, 1e-200, 1e-9, 1, 500, 1e6], 8), np.zeros(8), depths]
    rays = trace(model, points, points, wave, derivatives=True, paths=True)
    for values in (
        rays.time,
        rays.derivatives,
        rays.source_slowness,
        np.vstack(rays.paths.ravel()),
    ):
        assert np.isfinite(values).all()
    np.testing.assert_allclose(np.linalg.norm(rays.receiver_polarisation, axis=-1), 1)
    assert (rays.time >= 0).all()
    assert (np.diag(rays.time) == 0).all()
