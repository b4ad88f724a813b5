"""Tilted and triclinic rock in parallel beds, and the limits in which it becomes VTI."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from support.fractured import fractured_stack, points_in
from support.media import ORTHORHOMBIC, random_model, random_points, seeds, stiffness_model

from pyanray import InputError, LayeredModel, Parameters, elastic, trace
from pyanray.rays._engines import _has_fold

few = settings(max_examples=settings.default.max_examples // 4)


def tilted_stack(rng, fractures=False, gradients=False, most=30):
    model = fractured_stack(rng, gradients=gradients)
    n = len(model)
    model = model.replace(tilt=rng.uniform(0, most, n), tilt_azimuth=rng.uniform(0, 360, n))
    return model if fractures else model.replace(zn=0, zt=0, zn_bottom=None, zt_bottom=None)


def turned(model, points, angle):
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    azimuths = {
        key: (getattr(model, key) + angle) % 360 for key in ("fracture_strike", "tilt_azimuth")
    }
    rotation = [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
    return model.replace(**azimuths), *(each @ rotation for each in points)


@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
@given(rng=seeds)
@few
def test_a_tilted_half_space_is_an_upright_one_turned(wave, rng):
    upright = LayeredModel([-9e3, 0], 3600, 1900, 0.25, 0.05, 0.2)
    tilt, azimuth = rng.uniform(0, 30), rng.uniform(0, 360)
    ends = random_points(rng, 4), random_points(rng, 6)
    rotation = elastic.tilt_rotation(tilt, azimuth)
    found = trace(upright.replace(tilt=tilt, tilt_azimuth=azimuth), *ends, wave)
    expected = trace(upright, *(each @ rotation for each in ends), wave)
    np.testing.assert_allclose(found.time, expected.time, rtol=0, atol=1e-10)
    np.testing.assert_allclose(
        found.receiver_polarisation @ rotation, expected.receiver_polarisation, atol=1e-5
    )


@pytest.mark.parametrize("fractures", [None, 4e-12])
def test_a_head_wave_runs_along_the_ray_that_is_level_in_tilted_rock(fractures):
    model = LayeredModel(
        [0, 100], [2500, 4200], [1300, 2400], [0, 0.25], [0, 0.08], [0, 0.2], 2500,
        tilt=[0, 35], tilt_azimuth=50, zn=[None, fractures], zt=[None, fractures],
        fracture_strike=110,
    )  # fmt: skip
    moduli = model.moduli_ends()[1, 0]
    for azimuth in np.radians([10, 75, 200]):
        toward = np.array([np.sin(azimuth), np.cos(azimuth), 0])
        dips = np.array([-0.6, 0.6])
        for _ in range(50):  # the wave normal whose ray is horizontal
            normal = toward * np.cos(dips.mean()) + [0, 0, np.sin(dips.mean())]
            (speed, *_), _, (group, *_) = elastic.plane_waves(moduli, normal, 1)
            dips[int(group[2] > 0)] = dips.mean()
        sine = 2500 * np.cos(dips.mean()) / speed
        cosine = np.sqrt(1 - sine**2)
        receiver = 130 * sine / cosine * toward + 0.3 * group + [0, 0, 50]
        rays = trace(model, [0, 0, 20], receiver)
        assert rays.kind.item() == "head"
        assert rays.time.item() == pytest.approx(0.3 + 130 / 2500 / cosine, abs=1e-10)


@pytest.mark.parametrize(
    ("wave", "fractures", "gradients"),
    [
        *((wave, False, False) for wave in ("P", "SV", "SH")),
        *((wave, True, False) for wave in ("P", "SV", "SH", "S1", "S2", "S")),
        ("P", True, True),
        ("SH", False, True),
    ],
)
def test_direct_rays_agree_with_shooting(wave, fractures, gradients):
    compared = 0
    for seed in range(4):
        rng = np.random.default_rng(seed)
        model = tilted_stack(rng, fractures, gradients)
        ends = points_in(rng, model, 1), points_in(rng, model, 15, reach=350)
        layered, shooting = (
            trace(model, *ends, wave, arrivals="direct", engine=engine)
            for engine in ("layered", "shooting")
        )
        both = shooting.status == "ok"
        np.testing.assert_allclose(layered.time[both], shooting.time[both], rtol=0, atol=1e-8)
        np.testing.assert_allclose(
            layered.source_slowness[both], shooting.source_slowness[both], atol=1e-9
        )
        compared += both.sum()
    assert compared > 50


@pytest.mark.parametrize("wave", ["P", "SV", "SH", "S1", "S2"])
@given(rng=seeds)
@few
def test_turning_the_whole_survey_changes_no_time(wave, rng):
    model = tilted_stack(rng, fractures=True) if rng.random() < 0.3 else fractured_stack(rng)
    ends = points_in(rng, model, 5), points_in(rng, model, 10)
    times = trace(*turned(model, ends, rng.uniform(0, 360)), wave).time
    np.testing.assert_allclose(trace(model, *ends, wave).time, times, rtol=0, atol=1e-8)


@pytest.mark.parametrize("wave", ["P", "SV", "SH", "S"])
@given(rng=seeds)
@few
def test_first_arrivals_tend_to_those_of_flat_vti_layers(wave, rng):
    if rng.random() < 0.3:
        model, ends = random_model(rng), (random_points(rng, 3), random_points(rng, 4))
    else:
        model = tilted_stack(rng, most=0)
        ends = points_in(rng, model, 4), points_in(rng, model, 10)
    assume(wave == "P" or not _has_fold(model))
    azimuths = rng.uniform(0, 360, (2, len(model)))
    tilt = {"tilt": 1e-6, "tilt_azimuth": azimuths[0]}
    fractures = {"density": 2500, "zn": 1e-18, "zt": 2e-18, "fracture_strike": azimuths[1]}
    dip = {"dip": 1e-7, "dip_azimuth": azimuths[0, 0], "top_x": 0, "top_y": 0}
    flat = trace(model, *ends, wave).time
    for change in (tilt, fractures, dip, tilt | fractures | dip):
        times = trace(model.replace(**change), *ends, wave).time
        np.testing.assert_allclose(times, flat, rtol=0, atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("wave", ["P", "SV", "SH", "S1"])
@pytest.mark.parametrize("gradients", [False, True])
def test_derivatives_by_tops_and_receivers_match_finite_differences(wave, gradients):
    model = LayeredModel(
        [0, 120, 260], [3000, 3400, 4600], [1600, 1850, 2600], 0.15, 0.08, 0.2, 2500,
        tilt=[12, 25, 8], tilt_azimuth=[40, 200, 120], zn=[None, 2e-12, None],
        zt=[None, 3e-12, None], fracture_strike=70,
        vp0_bottom=[3300, 3900, None] if gradients else None,
        vs0_bottom=[1750, 2100, None] if gradients else None,
    )  # fmt: skip
    sources = np.array([[0, 0, 200.0], [0, 0, 330], [0, 0, 30]])
    receivers = np.array([[150, 60, 40.0], [900, -300, 180], [-500, 330, 70], [400, 0, 150]])
    tops = Parameters.of(model, ["top"])
    rays = trace(model, sources, receivers, wave, derivatives=tops)
    assert {"direct", "head", *["turning"] * gradients} <= {*rays.kind.flat}

    def slope(time):
        return (time(1e-2) - time(-1e-2)) / 2e-2

    for i, nudge in enumerate(np.eye(3)):
        by_top = slope(
            lambda h, n=nudge: (
                trace(model.replace(top=model.top + h * n), sources, receivers, wave).time
            )
        )
        by_receiver = slope(lambda h, n=nudge: trace(model, sources, receivers + h * n, wave).time)
        size = 1 / model.vs0.min() if wave != "P" else 1 / model.vp0.min()
        np.testing.assert_allclose(rays.derivatives[..., i], by_top, atol=1e-6 * size)
        np.testing.assert_allclose(rays.receiver_derivatives[..., i], by_receiver, atol=1e-6 * size)


def two_fractured_layers(second_strike):
    return LayeredModel(
        [0, 200], 3600, 2000, density=2500, zt=[6e-12, 9e-12], fracture_strike=[0, second_strike]
    )


def test_s_is_the_faster_sheet_where_that_carries_energy_across_the_interface():
    model, ends = two_fractured_layers(60), ([0, 0, 400], [1e-3, 0, 0])
    assert trace(model, *ends, "S").time.item() == pytest.approx(400 / 2000, abs=1e-9)
    assert min(trace(model, *ends, wave).time.item() for wave in ("SV", "SH")) > 0.202


@pytest.mark.parametrize("engine", ["layered", "shooting"])
def test_s_is_not_the_faint_ray_that_swaps_polarisation_between_crossed_fractures(engine):
    model, ends = two_fractured_layers(90), ([0, 0, 400], [1e-3, 0, 0])
    slow = 200 / 2000 * np.sqrt(1 + 2500 * 2000**2 * 6e-12)  # Schoenberg's, in the upper layer
    assert trace(model, *ends, "S1", engine=engine).time.item() == pytest.approx(0.2, abs=1e-9)
    assert trace(model, *ends, "S", engine=engine).time.item() == pytest.approx(
        0.1 + slow, abs=1e-9
    )


def test_an_isotropic_layer_between_does_not_let_the_polarisation_swap():
    model = LayeredModel(
        [0, 100, 200], 3600, 2000, [0.3, 0, 0.05], [0.05, 0, 0.05], [0, 0, 0.3], density=2500
    )
    ends = [0, 0, 300], [[200, 30, 0], [150, -90, 0]]
    faint = model.replace(zt=1e-16, fracture_strike=40)
    assert (trace(faint, *ends, "S1").time < trace(model, *ends, "S").time - 1e-3).all()
    np.testing.assert_allclose(
        trace(faint, *ends, "S").time, trace(model, *ends, "S").time, atol=1e-6
    )


@pytest.mark.parametrize("rule", ["waves", "sheets"])
@pytest.mark.parametrize("wave", ["S1", "S2"])
def test_s1_and_s2_are_continuous_under_one_naming_rule(rule, wave):
    model = LayeredModel([0, 150], 3600, 2000, [0.3, 0.05], 0.05, [0, 0.3], density=2500)
    ends = [0, 0, 300], [[200, 30, 0], [150, -90, 0]]
    plain, faint = (
        trace(each, *ends, wave, shear=rule).time
        for each in (model, model.replace(zt=1e-18, fracture_strike=40))
    )
    np.testing.assert_allclose(plain, faint, rtol=0, atol=1e-7)
    other = trace(model, *ends, wave, shear={"waves": "sheets", "sheets": "waves"}[rule]).time
    assert np.abs(plain - other).min() > 1e-3


def test_an_unknown_naming_rule_is_refused():
    with pytest.raises(InputError, match="shear"):
        trace(LayeredModel(0, 3000, 1500), [0, 0, 0], [1, 1, 1], "S1", shear="wave")


def test_a_triplication_of_the_faster_sheet_is_found_along_the_beds():
    rng = np.random.default_rng(28)
    stiffness = ORTHORHOMBIC + 2e8 * elastic.from_triangle(rng.uniform(-1, 1, 21))
    speeds, _, velocities = elastic.plane_waves(stiffness, rng.normal(size=(50, 3)), 2400)
    receivers = 0.3 * velocities[speeds[:, 1] / speeds[:, 2] > 1.01, 1]
    rays = trace(stiffness_model(stiffness, 2400), [0, 0, 0], receivers, "S1", arrivals="all")
    assert np.nanmin(np.abs(rays.time[0] - 0.3), axis=1).max() < 1e-9
