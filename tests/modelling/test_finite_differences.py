import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, signal
from support.line_sources import DENSITY, VP, VS, exact_velocity

import pyanray as pa
from pyanray.waveforms import (
    DiscreteFracture,
    Explosion,
    Force,
    PlaneWave,
    Section,
    simulate,
)
from pyanray.waveforms.modelling._speeds import stable_time_step

FORT_SIMPSON = pa.LayeredModel(0, 3380, 1650, epsilon=0.33, delta=0.01, gamma=0.46, density=2600)
TILTED = FORT_SIMPSON.replace(tilt=35, tilt_azimuth=90)
ROCK = pa.LayeredModel(0, VP, VS, density=DENSITY)
OBLIQUE = np.array([0.6, 0.8])


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


def misfit(found, exact):
    return np.abs(found - exact).max() / np.abs(exact).max()


def force_error(spacing, time_step):
    section = Section.of_model(ROCK, (0, 120), (0, 96), spacing)
    run = simulate(
        section, Force((30.3, 31.1), OBLIQUE), [80.7, 59.2], 0.06, 50, time_step=time_step, edge=60
    )
    return misfit(run.velocity[0], exact_velocity([50.4, 28.1], run.times, 50, OBLIQUE))


def test_the_error_is_of_fourth_order_in_space():
    coarse, fine = force_error(3.0, 5e-5), force_error(1.5, 2.5e-5)
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)
    assert fine < 0.002


def test_the_error_is_of_second_order_in_time():
    section = Section.of_model(ROCK, (0, 8), (0, 200), 0.5)

    def error(time_step):
        run = simulate(section, PlaneWave(190), [4, 10], 0.075, 100, time_step=time_step)
        phase = (np.pi * 100 * (run.times - 180 / VP)) ** 2
        return misfit(-run.velocity[0, 1], (1 - 2 * phase) * np.exp(-phase))

    long, short = error(0.0005 / 8), error(0.0005 / 16)
    assert np.log2(long / short) == pytest.approx(2, abs=0.3)


def test_an_explosion_matches_the_closed_form():
    section = Section.of_model(ROCK, (0, 120), (0, 96), 1.5)
    run = simulate(section, Explosion((30.3, 31.1), moment=1e9), [80.7, 59.2], 0.05, 50)
    peak_rate = 1e9 * 50 * np.pi * np.sqrt(2 * np.e)
    assert misfit(run.velocity[0], peak_rate * exact_velocity([50.4, 28.1], run.times, 50)) < 0.003


@pytest.mark.slow
@pytest.mark.parametrize(("model", "frequency"), [(FORT_SIMPSON, 100), (TILTED, 100), (ROCK, 40)])
def test_the_edges_return_under_one_percent_even_along_themselves(model, frequency):
    receivers = [(x, z) for x in (0, 50, 100, 150) for z in (0, 40, 80)][1:]
    near, far = (
        simulate(
            Section.of_model(model, (-margin, 150 + margin), (-margin, 80 + margin), 1.3),
            Force((6, 7), OBLIQUE),
            receivers,
            0.12 + 0.5 / frequency,
            frequency,
        ).velocity
        for margin in (0, 260)
    )
    assert max(map(misfit, near, far)) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("model", "free_surface"), [(FORT_SIMPSON, False), (TILTED, True)])
def test_a_long_run_in_the_fort_simpson_shale_dies_away(model, free_surface):
    cracks = [DiscreteFracture((10, 0), (25, 30)), DiscreteFracture((5, 20), (35, 12), np.inf)]
    section = Section.of_model(model, (0, 40), (0, 40), 1.3, free_surface=free_surface)
    step = stable_time_step(section)
    run = simulate(
        section.replace(fractures=cracks),
        Force((30, 30), OBLIQUE),
        [[2, 2], [38, 38]],
        15_000 * step,
        interval=4 * step,
    )
    peaks = [np.abs(part).max() for part in np.array_split(run.velocity, 4, axis=-1)]
    assert run.time_step == pytest.approx(step)
    assert peaks[3] < 0.01 * peaks[0]
    assert peaks[3] < 1.05 * peaks[1]


@pytest.mark.slow
def test_the_wavefronts_are_the_tracers_with_all_three_branches():
    """Each ray is a peak of the envelope. Two of the triplication's are too close to part."""
    model, angles = FORT_SIMPSON, np.radians([10, 38, 41.5, 45, 70])
    points = 450 * np.column_stack([np.sin(angles), np.cos(angles)])
    (left, top), (right, bottom) = np.minimum(points.min(axis=0), 0), points.max(axis=0)
    section = Section.of_model(model, (left, right), (top, bottom), 1.0)
    run = simulate(section, Force((0, 0), (1, -0.2)), points, 0.285, 100, interval=0.000125)
    envelopes = np.linalg.norm(np.abs(signal.hilbert(run.velocity)), axis=1)
    ends = [0, 0, 0], np.insert(points, 1, 0, axis=1)
    rays = np.hstack([pa.trace(model, *ends, wave, arrivals="all").time[0] for wave in ("P", "SV")])
    assert np.isfinite(rays).sum(axis=1).tolist() == [2, 4, 4, 4, 2]
    for envelope, times in zip(envelopes, rays, strict=True):
        peaks = run.times[signal.find_peaks(envelope, prominence=0.01 * envelope.max())[0]]
        times = times[np.isfinite(times)]
        apart = np.abs(times[:, None] - times)
        is_alone = (apart < 1.2 / 100).sum(axis=1) == 1
        late = np.abs(times[:, None] - peaks).min(axis=1)
        assert (late < np.where(is_alone, 0.0006, 0.005)).all()


def test_tilted_rock_gives_the_waves_of_upright_rock_turned():
    cosine, sine = np.cos(np.radians(35)), np.sin(np.radians(35))
    turn, points = np.array([[cosine, sine], [-sine, cosine]]), np.array([[10, 60], [45, 40]])
    upright, tilted = (
        simulate(
            Section.of_model(model, (0, 70), (0, 60), 0.8),
            Force((0, 0), by @ OBLIQUE),
            points @ by.T,
            0.055,
        ).velocity
        for model, by in ((FORT_SIMPSON, np.eye(2)), (TILTED, turn))
    )
    assert misfit(tilted, turn @ upright) < 0.01


def test_a_rayleigh_wave_runs_along_the_free_surface_at_its_speed():
    def secular(speed):
        p, s = (np.sqrt(1 - (speed / each) ** 2) for each in (VP, VS))
        return (1 + s**2) ** 2 - 4 * p * s

    section = Section.of_model(ROCK, (0, 400), (0, 60), 1.25, free_surface=True)
    run = simulate(section, Force((0, 0)), [[200, 0], [400, 0]], 0.28, 50, interval=0.0001)
    near, far = run.velocity[:, 1]
    delay = 0.0001 * (np.argmax(signal.correlate(far, near)) - len(near) + 1)
    assert 200 / delay == pytest.approx(optimize.brentq(secular, 0.5 * VS, VS), rel=0.003)
    assert np.abs(far).max() == pytest.approx(np.abs(near).max(), rel=0.03)


def test_a_plane_wave_passes_layers_and_water_and_doubles_at_the_surface():
    model = pa.LayeredModel([0, 60.4], [1500, VP], [0, VS], density=[1000, DENSITY])
    section = Section.of_model(model, (0, 10), (0, 120), 0.5, free_surface=True)
    run = simulate(section, PlaneWave(110), [[5, 30], [5, 0]], 0.065, interval=0.0001)
    passed = 2 * VP * DENSITY / (VP * DENSITY + 1.5e6)
    assert (-run.velocity[:, 1]).max(axis=1) == pytest.approx([passed, 2 * passed], rel=0.01)
    assert run.times[run.velocity[1, 1].argmin()] == pytest.approx(
        49.6 / VP + 60.4 / 1500, abs=1e-4
    )


@pytest.mark.parametrize(("wave", "angle"), [("P", 25), ("SV", -20), ("P", 160)])
def test_an_oblique_plane_wave_is_one_wave_going_one_way(wave, angle):
    section = Section.of_model(TILTED, (0, 400), (0, 60), 1.25)
    ahead, behind = (10, 50) if abs(angle) < 90 else (50, 10)
    run = simulate(section, PlaneWave(30, angle, wave), [[200, ahead], [200, behind]], 0.08)
    speeds = np.linalg.norm(run.velocity, axis=1).max(axis=1)
    assert speeds == pytest.approx([1, 0], abs=0.03)


def rough_section(seed, free_surface):
    rng = np.random.default_rng(seed)
    shape = (30, 37)
    density, c11, c33 = rng.uniform([1000, 1e10, 1e10], [3000, 4e10, 4e10], (*shape, 3)).transpose(
        2, 0, 1
    )
    c55 = rng.uniform(2e9, 9e9, shape) * (rng.random(shape) > 0.05)
    c13, c15, c35 = (
        0.4 * rng.uniform(-1, 1, shape) * np.sqrt(a * b)
        for a, b in ((c11, c33), (c11, c55), (c33, c55))
    )
    ends = rng.uniform(0, 29, (3, 2, 2))
    cracks = [DiscreteFracture(*each, *rng.choice([0, 1e-10, np.inf], 2)) for each in ends]
    tilt = (c15, c35) if seed % 2 else ()
    return Section(
        1.0, density, c11, c13, c33, c55, *tilt, fractures=cracks, free_surface=free_surface
    )


@settings(max_examples=10)
@given(st.integers(0, 1000), st.booleans())
def test_any_rough_fractured_rock_is_stable_and_reciprocal(seed, free_surface):
    section = rough_section(seed, free_surface)
    here, there = np.random.default_rng(seed).uniform(0, 29, (2, 2)) * [[1, 0.1], [1, 1]]
    out = simulate(section, Force(here, OBLIQUE), there, 0.05, 150).velocity[0, 0]
    back = OBLIQUE @ simulate(section, Force(there, (1, 0)), here, 0.05, 150).velocity[0]
    assert misfit(out, back) < 2e-3


@pytest.mark.parametrize("seed", [0, 1])
def test_neither_threads_nor_snapshots_change_a_bit(seed):
    rough = rough_section(seed, free_surface=True)
    tall = rough.replace(**{key: np.tile(rock, (8, 1)) for key, rock in rough.compact().items()})
    arguments = tall, Explosion((10, 40)), [[20, 100], [20, 7]], 0.02, 200
    one = simulate(*arguments, threads=1)
    stills = simulate(*arguments, threads=1, snapshots=one.times[30:50])
    assert np.array_equal(one.velocity, simulate(*arguments, threads=2).velocity)
    assert np.array_equal(one.velocity, stills.velocity)


def test_snapshots_show_what_the_receivers_record():
    section = Section.of_model(FORT_SIMPSON, (-50, 50), (100, 180), 1.0)
    run = simulate(section, Force((0, 120)), [20, 150], 0.03, snapshots=[0.02, 0.009])
    recorded = [run.velocity[0, :, np.abs(run.times - time).argmin()] for time in (0.02, 0.009)]
    assert misfit(run.snapshots[:, :, 50, 70], np.array(recorded)) < 0.002


def test_a_wavelet_of_samples_acts_as_the_ricker_that_it_samples():
    section = Section.of_model(ROCK, (0, 40), (0, 40), 1.0)
    ricker = simulate(section, Force((5, 5)), [30, 30], 0.03)
    phase = (np.pi * 100 * ricker.times[:61]) ** 2
    samples = {"wavelet": (1 - 2 * phase) * np.exp(-phase), "interval": ricker.interval}
    sampled = simulate(section, Force((5, 5)), [30, 30], 0.045, **samples)
    assert misfit(sampled.velocity, ricker.velocity) < 1e-3


def test_a_section_lies_on_the_map_and_says_what_it_leaves_out():
    section = Section.of_model(
        TILTED.replace(tilt_azimuth=30), (0, 20), (0, 20), 1.0, 30, (100, 200)
    )
    same = Section.of_model(TILTED, (0, 20), (0, 20), 1.0)
    assert section.c15 == pytest.approx(same.c15)
    assert section.warnings == ()
    point, off = section.project([100 + 5, 200 + 5 * 3**0.5, 7])
    assert (*point, off) == pytest.approx((10, 7, 0))
    assert (
        Section.of_model(TILTED, (0, 20), (0, 20), 1.0, 0).warnings[0].code == "no-symmetry-plane"
    )
    east, north, _ = simulate(section, Force((0, 0)), point, 0.01).records(["A"])[0].data
    assert north == pytest.approx(3**0.5 * east)


def test_a_dipping_interface_of_a_3d_model_is_where_it_should_be():
    layers = pa.LayeredModel([0, 50], [2000, 3000], [1000, 1700], density=[2000, 2500])
    model = pa.Model3D(layers, interfaces={2: pa.Surface.dipping([0, 0, 50], 45, 90)})
    density = Section.of_model(model, (0, 30), (40, 90), 1.0).density
    assert (density[[9, 11, 29, 31], [0, 0, 20, 20]] == [2000, 2500] * 2).all()


def test_too_few_points_a_wavelength_are_warned_of():
    coarse, fine = (Section.of_model(ROCK, (0, 20), (0, 20), spacing) for spacing in (2.0, 1.25))
    warning = simulate(coarse, Force((5, 5)), [], 0.001).warnings[0]
    assert "3.5 points per wavelength" in warning
    assert warning.code == "coarse-grid"
    assert simulate(fine, Force((5, 5)), [], 0.001).warnings == ()


SMALL = Section.of_model(ROCK, (0, 20), (0, 20), 1.0)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Section.of_model(ROCK, (0, 1e5), (0, 1e5), 0.01), "GB of memory"),
        (
            lambda: simulate(
                Section.of_model(ROCK, (0, 5e3), (0, 5e3), 1),
                Force((5, 5)),
                [],
                1,
                snapshots=np.zeros(99_999),
            ),
            "GB of memory",
        ),
        (lambda: simulate(SMALL, Force((5, 25)), [], 1), r"source at \(5, 25\) is outside"),
        (lambda: simulate(SMALL, Force((5, 5)), [[1, np.nan]], 1), "a receiver at"),
        (lambda: simulate(SMALL, Force((5, 5)), [], 1, time_step=0.001), "may be unstable"),
        (lambda: simulate(SMALL, Force((5, 5)), [], 1e5), "steps of"),
        (lambda: simulate(SMALL, Force((5, 5)), [], 0.1, snapshots=[0.2]), "snapshots: must be"),
        (lambda: SMALL.replace(fractures=[DiscreteFracture((0, 0), (0, 21))]), "end of fracture 1"),
        (lambda: SMALL.replace(c13=1e11), "not positive definite"),
        (lambda: SMALL.replace(c11=np.ones((3, 3))), "one shape"),
        (lambda: DiscreteFracture((0, 0), (0, 1), bn=6.2e8), "compliance in m/Pa"),
        (lambda: PlaneWave(10, angle=90), "off horizontal"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(pa.InputError, match=message):
        attempt()
