"""The layered engine where speed depends on azimuth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from scipy.optimize import brentq
from support.fractured import fractured_stack, points_in, ray_down, stiffness_of
from support.media import (
    FOLDED,
    REFERENCE,
    half_space,
    random_model,
    random_points,
    reference_model,
    seeds,
)

from pyanray import InputError, LayeredModel, Model3D, Parameters, elastic, trace
from pyanray.rays._engines import _has_fold

WAVES = ["P", "SV", "SH", "S1", "S2"]
ENGINES = ("layered", "shooting")
few = settings(max_examples=settings.default.max_examples // 4)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_reference_table(engine):
    model = reference_model("fractured")
    for phase, rows in pd.read_csv(REFERENCE / "layered/fractured/times.csv").groupby("phase"):
        ends = [0, 0, rows.zs.iloc[0]], rows[["dx", "dy", "zr"]]
        times = trace(model, *ends, phase, arrivals="all", engine=engine).time[0]
        assert np.nanmin(np.abs(times - rows[["time"]].to_numpy()), axis=1).max() < 1e-8


@pytest.mark.parametrize("wave", WAVES)
@given(rng=seeds)
@few
def test_a_ray_of_any_slowness_is_among_the_arrivals(wave, rng):
    model = fractured_stack(rng)
    assume(wave == "P" or (model.is_fractured | (model.epsilon > 0)).all())
    for _ in range(8):
        upper, lower = np.sort(points_in(rng, model, 2)[:, 2])
        slowness = rng.uniform(-0.7, 0.7, 2) / (model.vp0 if wave == "P" else model.vs0).mean()
        if (ray := ray_down(model, upper, lower, slowness, wave)) and ray[2] < 0.1:
            rays = trace(model, [0, 0, upper], [*ray[0], lower], wave, arrivals="all")
            found = np.abs(rays.time[0, 0] - ray[1]).argmin()
            assert rays.time[0, 0, found] == pytest.approx(ray[1], abs=1e-9)
            assert rays.source_slowness[0, 0, found, :2] == pytest.approx(slowness, abs=1e-9)


@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
@given(rng=seeds)
@few
def test_faint_fractures_leave_the_first_arrivals_of_vti_layers(wave, rng):
    model = random_model(rng)
    faint = model.replace(density=2500, zn=1e-20, zt=2e-20, fracture_strike=33)
    assume(wave == "P" or not _has_fold(faint))
    sources, receivers = random_points(rng, 5), random_points(rng, 5)
    sources[0, 2], receivers[0, 2], receivers[1, :2] = model.top[1], sources[1, 2], sources[2, :2]
    times = [
        trace(each, sources, receivers, wave, engine="layered").time for each in (model, faint)
    ]
    np.testing.assert_allclose(*times, rtol=0, atol=2e-8)


@pytest.mark.parametrize("wave", WAVES)
@given(rng=seeds)
@few
def test_there_is_always_a_first_arrival_and_it_is_reciprocal(wave, rng):
    model = fractured_stack(rng, gradients=rng.random() < 0.5)
    one, other = points_in(rng, model, 6), points_in(rng, model, 6)
    one[0, 2], other[0], other[1, 2] = model.top[1], one[1] * [1, 1, 0], one[2, 2]
    there, back = trace(model, one, other, wave), trace(model, other, one, wave)
    np.testing.assert_allclose(there.time, back.time.T, rtol=0, atol=1e-9, equal_nan=False)


def test_a_head_wave_runs_at_the_group_speed_of_its_azimuth():
    model = LayeredModel(
        [0, 100], [2500, 4500], [1300, 2600], density=2500, zn=[None, 6e-12], zt=[None, 8e-12],
        fracture_strike=30,
    )  # fmt: skip
    for angle in np.radians([0, 25, 70, 140]):
        normal = np.array([np.sin(angle), np.cos(angle), 0])
        (speed, *_), _, (group, *_) = elastic.plane_waves(stiffness_of(model, 1), normal, 2500)
        cos = np.sqrt(1 - (2500 / speed) ** 2)
        receiver = 130 * 2500 / speed / cos * normal + 0.3 * group + [0, 0, 50]
        rays = trace(model, [0, 0, 20], receiver, paths=True)
        assert (rays.kind.item(), rays.time.item()) == (
            "head",
            pytest.approx(0.3 + 130 / 2500 / cos),
        )
        np.testing.assert_allclose(np.diff(rays.paths.item(), axis=0)[2], 0.3 * group, atol=1e-4)


def test_the_faster_wave_has_a_flat_lid_inside_the_cone_of_a_conical_point():
    model = LayeredModel(
        0, 4000, 2400, 0.1, 0.08, 0.12, 2450, zn=4e-12, zt=3e-12, fracture_strike=0
    )

    stiffness = stiffness_of(model, 0)

    def waves(angle, sideways=0.0):
        return elastic.plane_waves(stiffness, [sideways, np.sin(angle), np.cos(angle)], 2450)

    def lead(angle):
        speeds, polarisations, _ = waves(angle)
        return (speeds[1] - speeds[2]) * np.sign(abs(polarisations[1, 0]) - 0.5)

    angle = brentq(lead, 0.01, 1.5, xtol=1e-14)
    slowness = np.array([0, np.sin(angle), np.cos(angle)]) / waves(angle)[0][1]
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    rim = np.array([waves(angle + 1e-9 * np.cos(t), 1e-9 * np.sin(t))[2][1] for t in turns])
    for share in (0, 0.5, 0.99):
        receivers = 0.2 * (rim.mean(axis=0) + share * (rim - rim.mean(axis=0)))
        rays = trace(model, [0, 0, 0], receivers, "S1")
        np.testing.assert_allclose(rays.time[0], receivers @ slowness, atol=2e-9)
        assert {*rays.kind.flat} == {"diffracted"}
        assert (trace(model, [0, 0, 0], receivers, "S2").time >= rays.time - 1e-9).all()
    outside = 0.2 * (rim.mean(axis=0) + 1.02 * (rim - rim.mean(axis=0)))
    rays = trace(model, [0, 0, 0], outside, "S1")
    assert {*rays.kind.flat} == {"direct"}
    np.testing.assert_allclose(rays.time[0], outside @ slowness, atol=1e-5)


def assert_derivatives_match_differences(model, parameters, ends, wave, **options):
    values = parameters.values(model)
    model = parameters.apply(model, values)
    rays = trace(model, *ends, wave, derivatives=parameters, **options)
    sizes = {"v": 3000, "z": 1e-11, "c": 3e10, "f": 60, "t": 60}
    for i, name in enumerate(parameters.names):
        size = sizes.get(name[0], 1)
        step = 1e-5 * size * (np.arange(len(values)) == i)
        later, earlier = (
            trace(parameters.apply(model, values + sign * step), *ends, wave, **options).time
            for sign in (1, -1)
        )
        is_smooth = np.abs(later + earlier - 2 * rays.time) < 1e-8
        assert is_smooth.mean() > 0.7
        error = (later - earlier) / 2e-5 - size * rays.derivatives[..., i]
        assert np.abs(error / rays.time)[is_smooth].max() < 2e-4, name


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("seed", [0, 1])
def test_derivatives_match_finite_differences(wave, seed):
    rng = np.random.default_rng(seed)
    model = fractured_stack(rng, gradients=seed)
    model = model.replace(gamma=model.gamma + 0.05)  # S1 and S2 have a kink at isotropy
    parameters = Parameters.of(model, [*elastic.THOMSEN_PARAMETERS, "zn", "zt", "fracture_strike"])
    ends = points_in(rng, model, 4), points_in(rng, model, 4)
    assert_derivatives_match_differences(model, parameters, ends, wave)


@pytest.mark.parametrize("wave", ["P", "S1"])
def test_derivatives_of_any_symmetry_match_finite_differences(wave):
    model = LayeredModel(
        [0, 150], [3200, 3900], [1700, 2200], 0.2, 0.1, 0.25, 2500, vp0_bottom=[3500, None],
        tilt=[20, 0], tilt_azimuth=70, zn=2e-12, zt=3e-12, fracture_strike=25,
        fracture_dip=[70, 90],
    )  # fmt: skip
    ends = [0, 0, 260], [[150, 40, 10], [-90, 200, 60]]
    names = ["delta", "zn", "zt", "zv", "fracture_dip", "tilt", "tilt_azimuth"]
    for free in (names, ["c11", "c14", "c36", "c55"]):
        shared = Parameters.of(model, [], shared=free)
        assert_derivatives_match_differences(model, shared, ends, wave, tolerance=1e-12)


def test_both_engines_give_the_derivatives_that_lead_out_of_vti():
    model = LayeredModel(
        [0, 150], [3200, 3900], [1700, 2200], 0.2, 0.1, 0.25, 2500, tilt_azimuth=30
    )
    parameters = Parameters.of(model, ["zn", "zt", "tilt", "c14", "c25", "c26", "c44"])
    ends = [[0, 0, 260], [0, 0, -20]], [[150, 40, 10], [-90, 200, 200]]
    for wave in ("P", "SV", "SH"):
        layered, shooting = (
            trace(model, *ends, wave, arrivals="direct", derivatives=parameters, engine=engine)
            for engine in ("layered", "shooting")
        )
        scale = np.abs(shooting.derivatives).max(axis=(0, 1)) + 1e-20
        np.testing.assert_allclose(
            layered.derivatives / scale, shooting.derivatives / scale, atol=1e-5
        )


@pytest.mark.parametrize("wave", ["P", "SH", "S1"])
@given(rng=seeds)
@few
def test_slownesses_are_the_gradient_of_time_and_paths_join_the_points(wave, rng):
    model = fractured_stack(rng, gradients=rng.random() < 0.5)
    source, receivers = points_in(rng, model, 1), points_in(rng, model, 6, reach=900)
    rays = trace(model, source, receivers, wave, paths=True)
    nudge = 1e-3 * rng.normal(size=3)
    for moved, slowness in (
        ((nudge, 0), -rays.source_slowness),
        ((0, nudge), rays.receiver_slowness),
    ):
        later, earlier = (
            trace(model, source + sign * moved[0], receivers + sign * moved[1], wave).time
            for sign in (1, -1)
        )
        np.testing.assert_allclose((later - earlier) / 2, slowness @ nudge, atol=2e-10)
    for path, receiver, slowness in zip(
        rays.paths[0], receivers, rays.source_slowness[0], strict=True
    ):
        np.testing.assert_array_equal(path[[0, -1]], [source[0], receiver])
        assert (np.diff(path[:, :2], axis=0) @ slowness[:2] > -1e-4).all()


def test_threads_and_company_change_no_result():
    rng = np.random.default_rng(3)
    model = fractured_stack(rng)
    sources, receivers = points_in(rng, model, 40), points_in(rng, model, 30)
    alone = trace(model, sources[7], receivers, "S2", threads=1).time
    assert np.array_equal(trace(model, sources, receivers, "S2", threads=2).time[7:8], alone)


def test_water_passes_p_and_stops_s():
    model = LayeredModel(
        [0, 100], [1500, 4000], [0, 2200], density=[1000, 2500], zn=[None, 2e-12], fracture_strike=0
    )
    layered, shooting = (
        trace(model, [0, 0, 300], [200, 100, 20], engine=engine)
        for engine in ("layered", "shooting")
    )
    assert layered.time == pytest.approx(shooting.time, abs=1e-9)
    assert trace(model, [0, 0, 300], [0, 0, 100], "SV").time == pytest.approx(200 / 2200)
    with pytest.raises(InputError, match="fluid"):
        trace(model, [0, 0, 300], [0, 0, 20], "S1")


def test_what_the_layered_engine_cannot_trace_goes_to_shooting():
    cracked = {"density": 2500, "zn": 1e-12, "zt": 2e-12, "fracture_strike": 10}
    ground = Model3D(LayeredModel(0, 3000, 1500, **cracked), free_surface=True)
    for model, cause in (
        (ground, "free surface"),
        (half_space(FOLDED).replace(**cracked), "folds"),
    ):
        assert trace(model, [0, 0, 0], [100, 50, 200], "SH").trials is not None
        with pytest.raises(InputError, match=cause):
            trace(model, [0, 0, 0], [100, 50, 200], "SH", engine="layered")


@pytest.mark.parametrize("wave", WAVES)
def test_the_engines_agree_on_random_stacks(wave):
    """They name an S wave differently only where it changes its nature within a gradient."""
    compared = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        model = fractured_stack(rng, gradients=wave == "P" and seed % 2)
        ends = points_in(rng, model, 1), points_in(rng, model, 20, reach=350)
        options = {"arrivals": "direct", "derivatives": Parameters.of(model, ["vs0", "zn", "zt"])}
        layered, shooting = (trace(model, *ends, wave, engine=e, **options) for e in ENGINES)
        both = (layered.status == "ok") & (shooting.status == "ok")
        assert (both | (shooting.status != "ok")).all()
        np.testing.assert_allclose(layered.time[both], shooting.time[both], rtol=0, atol=1e-8)
        sizes = np.where(np.equal(layered.parameters.names, "vs0"), 2000, 1e-10)
        errors = (layered.derivatives - shooting.derivatives) * sizes / layered.time[..., None]
        assert np.abs(errors[both]).max() < 1e-5
        cosines = (layered.receiver_polarisation * shooting.receiver_polarisation).sum(axis=-1)
        np.testing.assert_allclose(cosines[both], 1, atol=1e-6)
        compared += both.sum()
    assert compared > 150


# Layers 100 m thick: Thomsen's five, density, zn, zt and the strike.
AWKWARD_STACKS = {
    "cone": [
        [3398.85, 1724.47, 0.13631, 0.03141, 0.26316, 2375.6, 9.6013e-12, 1.4443e-11, 40.887],
        [3744.54, 1875.72, 0.17611, 0.05865, 0.27474, 2356.8, 5.0570e-12, 5.4043e-12, 47.607],
    ],
    "both fit": [
        [4250.19, 2652.88, 0.06756, 0.01767, 0.08920, 2521.4, 6.2218e-12, 2.4032e-12, 6.422],
        [4794.43, 2486.10, 0.09005, 0.00573, 0.15578, 2698.2, 9.8896e-12, 9.1881e-12, 92.680],
        [4551.37, 2371.95, 0.26207, 0.00894, 0.17659, 2617.1, 2.1531e-12, 6.5913e-13, 83.917],
    ],
    "three mixed": [
        [4833.64, 2463.61, 0.11647, 0.09417, 0.16227, 2486.9, 2.9113e-12, 4.0505e-12, 54.567],
        [4282.89, 2218.15, 0.17148, -0.03783, 0.26313, 2629.8, 4.8846e-12, 1.2346e-11, 99.687],
        [4204.62, 2218.94, 0.16644, 0.10378, 0.10366, 2314.1, 8.5150e-12, 3.6682e-12, 117.703],
    ],
    "weak crease": [
        [3637.62, 1972.31, 0.16790, 0.07514, 0.19572, 2409.5, 5.1324e-13, 1.0427e-11, 155.394],
        [3761.45, 2239.30, 0.01503, 0.00441, 0.22181, 2423.1, 3.4713e-12, 1.2169e-11, 125.273],
        [4604.06, 2709.35, 0.06527, 0.00150, 0.01378, 2651.5, 1.9455e-12, 8.6156e-13, 39.056],
    ],
}


def awkward_stack(name, turn=0):
    *rock, zn, zt, strike = np.transpose(AWKWARD_STACKS[name])
    return LayeredModel(
        100 * np.arange(len(zn)), *rock, zn=zn, zt=zt, fracture_strike=(strike + turn) % 180
    )


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("cone", [[0, 0, 153.55], [143.54, 170.93, 9.6]]),
        ("weak crease", [[0, 0, 260], [319.46, 339.64, 44.98]]),
        ("weak crease", [[0, 0, 260], [326.27, 334.56, 65.78]]),
    ],
)
def test_the_s2_ray_beside_a_conical_point_is_found_however_the_survey_is_turned(name, ends):
    earliest = trace(awkward_stack(name), *ends, "S2", engine="shooting").time.item()
    for turn in range(0, 360, 15):
        cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
        turned = np.array(ends) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
        rays = trace(awkward_stack(name, turn), *turned, "S2", arrivals="direct")
        assert rays.time.item() == pytest.approx(earliest, abs=1e-8), turn


@pytest.mark.parametrize(
    ("name", "receivers"),
    [
        ("both fit", [[-256.5, -290.95, 21.51], [-322.55, 181.86, 147.53]]),
        ("three mixed", [[193.15, -283.84, 49.36], [82.24, -360.3, 55.85]]),
    ],
)
def test_the_engines_choose_the_same_sh_ray_where_none_is_clear(name, receivers):
    layered, shooting = (
        trace(awkward_stack(name), [0, 0, 260], receivers, "SH", arrivals="direct", engine=engine)
        for engine in ENGINES
    )
    np.testing.assert_allclose(layered.time, shooting.time, rtol=0, atol=1e-8, equal_nan=False)
