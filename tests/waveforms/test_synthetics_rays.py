import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import signal
from support.green import exact_motion, misfit, moment_rate, ricker
from support.media import FORT_SIMPSON, ORTHORHOMBIC, half_space, seeds, stiffness_model

from pyanray import InputError, LayeredModel, Model3D, Surface, elastic
from pyanray.waveforms.synthetics import double_couple, explosion, seismograms, synthesise

VP, VS, DENSITY = 3000, 1700, 2300
UNIFORM = LayeredModel(0, VP, VS, density=DENSITY)
SHALE = half_space(FORT_SIMPSON).replace(density=DENSITY)
CRACKS = {"zn": 4e-12, "zt": 7e-12, "fracture_strike": 70}
ORIGIN, FAULT = np.zeros(3), double_couple(30, 60, 45)


def one(model, receiver, mechanism=FAULT, source=ORIGIN, **settings):
    (record,) = seismograms(model, source, receiver, mechanism, **settings)
    return record


def green(model, source, receiver, **settings):
    records = [one(model, receiver, force, source, duration=0.6, **settings) for force in np.eye(3)]
    assert {record.status for record in records} == {"ok"}
    return np.array([record.data for record in records])


@given(rng=seeds)
def test_a_force_and_a_moment_tensor_radiate_as_aki_and_richards_have_it(rng):
    point, force, tensor = (
        rng.uniform(50, 500) * rng.normal(size=3),
        *np.vsplit(rng.normal(size=(4, 3)), [1]),
    )
    r = np.linalg.norm(point)
    ray, tensor = point / r, tensor + tensor.T
    for mechanism, push, history, power in (
        (force[0], force[0], ricker, 2),  # their Eq. 4.23
        (tensor, tensor @ ray, moment_rate, 3),  # and 4.29
    ):
        record, along = one(UNIFORM, point, mechanism), ray * (ray @ push)
        expected = sum(
            np.outer(part, history(record.times - r / v)) / (4 * np.pi * DENSITY * v**power * r)
            for part, v in ((along, VP), (push - along, VS))
        )
        assert record.status == "ok"
        assert misfit(record.data, expected) < 1e-6


@given(rng=seeds)
def test_a_double_couple_is_that_of_their_box_4_4_with_north_and_east_exchanged(rng):
    angles = rng.uniform([0, 0, -180], [360, 90, 180])
    (f, d, r), sin, cos = np.radians(angles), np.sin, np.cos
    nn = -sin(d) * cos(r) * sin(2 * f) - sin(2 * d) * sin(r) * sin(f) ** 2
    ne = sin(d) * cos(r) * cos(2 * f) + sin(2 * d) * sin(r) * sin(2 * f) / 2
    nz = -cos(d) * cos(r) * cos(f) - cos(2 * d) * sin(r) * sin(f)
    ez = -cos(d) * cos(r) * sin(f) + cos(2 * d) * sin(r) * cos(f)
    zz = sin(2 * d) * sin(r)
    expected = [[-nn - zz, ne, ez], [ne, nn, nz], [ez, nz, zz]]
    np.testing.assert_allclose(double_couple(*angles, moment=1), expected, atol=1e-12)


def test_sh_in_vti_has_its_closed_form():
    _, _, _, a55, a66 = FORT_SIMPSON.moduli
    record, time = one(SHALE, [300, 0, 200], [0, 1, 0]), np.sqrt(300**2 / a66 + 200**2 / a55)
    expected = ricker(record.times - time) / (4 * np.pi * DENSITY * a66 * np.sqrt(a55) * time)
    assert misfit(record.data, np.outer([0, 1, 0], expected)) < 1e-6


@pytest.mark.parametrize(
    ("stiffness", "normal", "sheet", "phase"),
    [
        (ORTHORHOMBIC, [0.5, 0.3, 0.8], 0, "P"),
        (ORTHORHOMBIC, [0.9, 0.2, 0.1], 1, "S1"),
        (ORTHORHOMBIC, [0.7, 0.6, 0.2], 2, "S2"),
        (DENSITY * FORT_SIMPSON.stiffness, [0.62, 0, 0.78], 1, "SV"),  # a saddle, between the cusps
    ],
)
def test_amplitude_and_phase_follow_the_gaussian_curvature(stiffness, normal, sheet, phase):
    """g g / (4 pi rho U r sqrt(K)), with K from differences of the ray's direction."""

    def wave(n):
        speed, g, ray = (each[sheet] for each in elastic.plane_waves(stiffness, n, DENSITY))
        return np.array([n / np.linalg.norm(n) / speed, ray / np.linalg.norm(ray), g, ray])

    _, direction, g, velocity = wave(np.array(normal))
    tangents = np.linalg.svd([normal])[2][1:]
    changes = np.array([wave(normal + 1e-5 * t) - wave(normal - 1e-5 * t) for t in tangents])
    curvature = np.divide(*(np.cross(*changes[:, row]) @ direction for row in (1, 0)))
    model, speed = stiffness_model(stiffness, DENSITY), np.linalg.norm(velocity)
    record = one(model, 3000 * direction, g, phases=[phase])
    pulse = ricker(record.times - 3000 / speed)
    pulse = signal.hilbert(pulse).imag if curvature < 0 else pulse
    expected = np.outer(g, pulse) / (4 * np.pi * DENSITY * speed * 3000 * np.sqrt(abs(curvature)))
    near = np.abs(record.times - 3000 / speed) < 0.008
    assert misfit(record.data[:, near], expected[:, near]) < 1e-4


@pytest.mark.parametrize("point", [[400, 300, -200], [-100, 500, 150], [300, -100, 500]])
def test_both_s_waves_of_a_fractured_shale_match_the_exact_solution(point):
    model = LayeredModel(0, 4000, 2400, 0.15, 0.08, 0.12, density=DENSITY, **CRACKS)
    record = one(model, 2 * np.array(point), start=0.1)
    stiffness = DENSITY * model.moduli_ends()[0, 0]
    exact = exact_motion(stiffness, DENSITY, 2 * np.array(point), FAULT, 0.1 + record.times)
    assert record.status == "ok"
    assert misfit(record.data, exact) < 0.06


def test_no_s_wave_is_lost_or_doubled_where_the_sheets_cross():
    """Cracks in isotropic rock: the sheets cross along a circle, where a fan alone misses rays."""
    points = np.random.default_rng(0).normal(size=(200, 3)) * 300
    receivers = pd.DataFrame(points, columns=[*"xyz"]).assign(receiver=range(200))
    source = pd.DataFrame({"source": ["E"], "x": 0, "y": 0, "z": 0})
    made = synthesise(LayeredModel(0, 4000, 2400, density=2450, **CRACKS), source, receivers)
    assert set(made.statuses["status"]) == {"ok"}
    assert set(made.arrivals.groupby("receiver").size()) == {3}


LAYERS = LayeredModel(
    [0, 200, 400], [3380, 3600, 4000], [1750, 2100, 2400], [0.2, 0, 0.15], [0.1, 0, 0.08],
    [0.3, 0, 0.12], density=[2600, 2300, 2450],
)  # fmt: skip


@pytest.mark.parametrize(
    "model",
    [
        LAYERS.replace(vp0_bottom=[3500, None, None], density_bottom=[2700, None, None]),
        LAYERS.replace(zn=[None, None, 4e-12], zt=[None, None, 7e-12], fracture_strike=70),
        Model3D(LAYERS.replace(tilt=[20, 0, 0]), {3: Surface.dipping((0, 0, 400), 8, 40)}),
    ],
    ids=["graded", "fractured", "dipping"],
)
def test_records_are_reciprocal(model):
    ends = [0, 0, -50], [450, 300, 600]
    there, back = (green(model, *each) for each in (ends, ends[::-1]))
    assert misfit(there, back.swapaxes(0, 1)) < 1e-4


def test_p_passes_unchanged_through_an_interface_with_no_contrast():
    cut = LayeredModel([0, 200], VP, VS, density=DENSITY)
    found, whole = (one(model, [160, 190, 710], phases="P") for model in (cut, UNIFORM))
    assert misfit(found.data, whole.data) < 1e-6


def test_s_splits_on_entering_a_faintly_fractured_layer_and_loses_nothing():
    whole = LayeredModel([0, 200], VP, VS, density=DENSITY)
    cracked = whole.replace(zn=[1e-15, None], zt=[2e-15, None], fracture_strike=70)
    ends = [0, 0, 500], [100, 200, 0]
    assert misfit(*(green(each, *ends, phases="S") for each in (cracked, whole))) < 0.01


@pytest.mark.parametrize("height", [-300, 300])
def test_a_source_on_an_interface_is_in_the_rock_that_the_ray_enters(height):
    on, off = (
        one(LAYERS, [100, 0, 200 + height], source=[0, 0, 200 + lift * height], duration=0.3)
        for lift in (0, 1e-7)
    )
    assert misfit(on.data, off.data) < 1e-3


def test_a_wave_code_gives_a_reflection_with_its_coefficient():
    model = LayeredModel([0, 300], [VP, 4000], [VS, 2200], density=[DENSITY, 2600])
    record = one(model, [0, 0, 100], [0, 0, 1], phases=[[(1, "P"), (1, "P")]])
    ratio = (VP * DENSITY - 4000 * 2600) / (VP * DENSITY + 4000 * 2600)
    expected = ratio * ricker(record.times - 500 / VP) / (4 * np.pi * DENSITY * VP**2 * 500)
    assert misfit(record.data[2], expected) < 1e-6


def test_a_wavelet_of_samples_starts_at_the_arrival_and_velocity_is_the_derivative():
    samples = ricker(0.0005 * np.arange(81) - 0.02)
    given, usual = (
        one(UNIFORM, [301, 20, 0], [1, 2, 3], duration=0.3, **settings)
        for settings in ({"wavelet": samples}, {"start": -0.02})
    )
    assert misfit(given.data, usual.data) < 1e-8
    moved, speed = (
        one(UNIFORM, [301, 20, 0], interval=2e-5, motion=kind)
        for kind in ("displacement", "velocity")
    )
    assert misfit(np.gradient(moved.data, 2e-5, axis=1), speed.data) < 1e-4


def test_a_pulse_of_moment_rate_releases_the_moment_given():
    record = one(UNIFORM, [300, 0, 0], explosion(5e8), wavelet=np.hanning(21), phases="P")
    area = record.data[0].sum() * record.interval
    assert area == pytest.approx(5e8 / (4 * np.pi * DENSITY * VP**3 * 300), rel=1e-4)


def test_noise_is_seeded_and_has_the_stated_ratio():
    clean, noisy, again, other = (
        one(UNIFORM, [300, 0, 0], duration=10, **settings).data
        for settings in ({}, {"snr": 6}, {"snr": 6}, {"snr": 6, "seed": 1})
    )
    ratio = np.linalg.norm(clean, axis=0).max() / (noisy - clean).std()
    assert ratio == pytest.approx(6, rel=0.03)
    assert np.array_equal(noisy, again)
    assert not np.array_equal(noisy, other)


def test_a_late_arrival_does_not_wrap_round_into_a_short_record():
    short, long = (one(UNIFORM, [900, 0, 0], duration=each).data for each in (0.35, 2))
    assert misfit(short, long[:, :700]) < 1e-9


def test_what_ray_theory_cannot_give_has_a_status():
    cusp = np.radians(elastic.cusp_angles(FORT_SIMPSON)[1][0] - 0.01)
    record = one(SHALE, [500 * np.sin(cusp), 0, 500 * np.cos(cusp)])
    assert record.status == "caustic"
    assert np.isfinite(record.data).all()
    assert one(UNIFORM, ORIGIN).status == "at-source"
    assert one(UNIFORM, [900, 0, 0], duration=0.1).status == "outside-record"
    assert one(LAYERS, [500, 0, 200], source=[0, 0, 200]).status == "grazing"

    slowing = LayeredModel([0, 500], [4000, 2000], 1000, vp0_bottom=[2000, None])
    shadow = one(Model3D(slowing, free_surface=True), [5000, 0, 10], source=[0, 0, 10], phases="P")
    assert shadow.status == "shadow"
    assert np.isnan(shadow.data).all()


def test_a_receiver_in_water_gets_p_alone():
    sea = LayeredModel([0, 300], [1500, VP], [0, VS], density=[1000, DENSITY])
    both, shear = (one(sea, [200, 0, 100], source=[0, 0, 600], phases=p) for p in ("P,S", "S"))
    assert (both.status, shear.status) == ("ok", "fluid")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mechanism": [1, 2]}, "force of shape"),
        ({"mechanism": np.triu(np.ones((3, 3)))}, "symmetric"),
        ({"mechanism": [0, 0, np.nan]}, "finite"),
        ({"frequency": 900}, "alias"),
        ({"wavelet": [0, 0]}, "not all zero"),
        ({"phases": ["S", "SV"]}, "twice"),
        ({"phases": [(1, "P"), (1, "P")]}, "wave codes"),
        ({"snr": 0}, "snr"),
        ({"duration": 1e9}, "samples"),
        ({"t0": np.nan}, "t0"),
        ({"frequncy": 10}, "did you mean 'frequency'"),
        ({"source": np.zeros((2, 3))}, "one point"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        one(UNIFORM, [300, 0, 0], **change)
