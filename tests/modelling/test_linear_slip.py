import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image

import pyanray as pa
from pyanray import plot
from pyanray.waveforms import DiscreteFracture, Force, PlaneWave, Section, simulate
from pyanray.waveforms.modelling import (
    array_design,
    fracture_visibility,
    fractured_cell,
    slip_coefficients,
)

ROCK = VP, VS, DENSITY = 3000.0, 1731.0, 2100.0
COMPLIANCES = st.sampled_from([0, np.inf]) | st.floats(-14, -5).map(lambda power: 10**power)
SMALL = Section.isotropic(1.0, np.full((21, 21), VP), VS, DENSITY)


def test_normal_incidence_is_schoenbergs_closed_form_and_niheis_numbers():
    compliances = 1 / np.array([6.2e8, 1.9e9, 4.1e9])
    for wave, speed in (("SH", VS), ("SV", VS), ("P", VP)):
        passed = slip_coefficients(0, 100, *ROCK, compliances, compliances, wave).transmitted[wave]
        assert passed == pytest.approx(1 / (1 - 100j * np.pi * DENSITY * speed * compliances))
    assert abs(passed) == pytest.approx([0.30, 0.69, 0.90], abs=0.005)


def test_a_wholly_free_crack_is_aki_and_richards_free_surface():
    angles = np.linspace(0, 89, 30)
    p = np.sin(np.radians(angles)) / VP
    qp, qs, bend = np.sqrt(VP**-2 - p**2), np.sqrt(VS**-2 - p**2), VS**-2 - 2 * p**2
    rayleigh = bend**2 + 4 * p**2 * qp * qs
    found = slip_coefficients(angles, 100, *ROCK, np.inf, np.inf)
    assert found.reflected["P"] == pytest.approx(1 - 2 * bend**2 / rayleigh)
    assert found.reflected["SV"] == pytest.approx(4 * VP / VS * p * qp * bend / rayleigh)
    assert np.abs([*found.transmitted.values()]).max() < 1e-12


@pytest.mark.parametrize("wave", ["P", "SV"])
@pytest.mark.parametrize("angle", [-20, 30, 62, 85])
def test_the_waves_meet_the_conditions_of_linear_slip(wave, angle):
    found = slip_coefficients(angle, 70, *ROCK, 3e-10, 8e-10, wave)
    speeds, shear = {"P": VP, "SV": VS}, DENSITY * VS**2
    p = np.sin(np.radians(angle)) / speeds[wave]

    def motion_and_traction(name, way):
        q = np.sqrt(speeds[name] ** -2 - p**2 + 0j)
        slowness = np.array([p, way * q])
        u = speeds[name] * (slowness if name == "P" else np.array([q, -way * p]))
        strain = 140j * np.pi * (np.outer(u, slowness) + np.outer(slowness, u)) / 2
        stress = (DENSITY * VP**2 - 2 * shear) * strain.trace() * np.eye(2) + 2 * shear * strain
        return np.array([u, stress[1]])

    before = motion_and_traction(wave, 1)
    before += sum(size * motion_and_traction(name, -1) for name, size in found.reflected.items())
    after = sum(size * motion_and_traction(name, 1) for name, size in found.transmitted.items())
    assert after[1] == pytest.approx(before[1])
    assert after[0] - before[0] == pytest.approx(after[1] * [8e-10, 3e-10])


@given(
    st.floats(0, 1e4),
    st.floats(0.05, 0.85),
    COMPLIANCES,
    COMPLIANCES,
    st.sampled_from(["P", "SV", "SH"]),
)
def test_energy_is_conserved_at_every_angle(frequency, ratio, bn, bt, wave):
    angles = np.append(np.linspace(-90, 90, 37), np.degrees(np.arcsin(ratio)))
    found = slip_coefficients(angles, frequency, VP, ratio * VP, DENSITY, bn, bt, wave)
    sides = found.reflected, found.transmitted
    shares = [flux * abs(side[name]) ** 2 for name, flux in found.flux.items() for side in sides]
    assert sum(shares) == pytest.approx(1)


def test_a_weld_passes_all_and_arrays_broadcast():
    found = slip_coefficients([[0], [45], [90]], [0, 100], *ROCK, 0, 0)
    assert found.transmitted["P"].tolist() == [[1, 1]] * 3
    assert not found.reflected["SV"].any()


def test_niheis_fracture_converts_a_tenth_to_three_tenths_where_it_becomes_visible():
    bt = VP / (200 * np.pi * DENSITY * VS**2)
    seen = fracture_visibility(54.4, [99, 100, 101], *ROCK, bt)
    assert seen.kp_thickness[1] == pytest.approx(1)
    assert seen.is_visible[::2].tolist() == [False, True]
    assert seen.least_frequency == pytest.approx(100)
    assert 0.1 < abs(slip_coefficients(62, 100, *ROCK, bt=bt).transmitted["SV"]) < 0.3


def test_the_rules_give_niheis_worked_numbers():
    comb = fracture_visibility([46, 207, 391], 10, 3500, 2143, DENSITY, 1 / 7.6e7)
    assert comb.s_wavelengths == pytest.approx([0.25, 1, 2], rel=0.15)
    assert comb.is_visible.tolist() == [False, True, True]
    beds = fracture_visibility([50, 10], 10, 3500, 2000, DENSITY)
    assert beds.one_wavelength_frequency.tolist() == [40, 200]
    assert fracture_visibility(15, 100, *ROCK).kp_length == pytest.approx(np.pi)
    assert fracture_visibility(15, 100, *ROCK, bt=0).least_frequency == np.inf
    design = array_design(2000, 20, 2000, resolution=200)
    assert tuple(vars(design).values()) == (100, 200, 1000, 50, 20, 400)
    assert array_design(2000, 20, 2000, aperture=[1000, 1e5]).resolution.tolist() == [200, 50]


def test_the_cell_is_the_inverse_of_the_summed_compliances():
    rock = fractured_cell(2.0, *ROCK, 0, 0)
    assert rock[[0, 1, 2], [0, 1, 2]] == pytest.approx(DENSITY * np.array([VP, VP, VS]) ** 2)
    summed = np.linalg.inv(rock) + np.diag([3e-10, 0, 5e-10]) / 2
    assert fractured_cell([2.0], *ROCK, 3e-10, 5e-10)[0] == pytest.approx(np.linalg.inv(summed))


def test_close_fractures_on_the_grid_act_as_rock_of_that_stiffness():
    plain = Section.isotropic(1.0, np.full((121, 121), VP), VS, DENSITY)
    cracks = [DiscreteFracture((x, 19.5), (x, 99.5), 1e-10, 2e-10) for x in np.arange(21.5, 99, 4)]
    cells = np.tile(fractured_cell(1, *ROCK, 0, 0), (121, 121, 1, 1))
    cells[20:100, 20:100] = fractured_cell(4, *ROCK, 1e-10, 2e-10)
    filled = Section(1.0, DENSITY, *(cells[..., i, j] for i, j in ((0, 0), (0, 1), (1, 1), (2, 2))))
    intact, discrete, smeared = (
        simulate(
            each, Force((5, 30), (0.6, 0.8)), [[115, 40], [115, 110], [60, 115]], 0.14, 25
        ).velocity
        for each in (plain, plain.replace(fractures=cracks), filled)
    )
    assert np.linalg.norm(discrete - smeared) < 0.03 * np.linalg.norm(intact - smeared)


def test_the_step_and_spacing_that_are_advised_are_accepted():
    for speed in np.linspace(3000, 3100, 4):
        rock = Section.isotropic(2.0, np.full((12, 12), speed), 0.58 * speed, DENSITY)
        with pytest.raises(pa.InputError) as refusal:
            simulate(rock, Force((0, 0)), [], 0.001, time_step=1)
        step = float(re.search(r"take (\S+) s", str(refusal.value))[1])
        (warning,) = simulate(rock, Force((0, 0)), [], 0.001, time_step=step).warnings
        finer = rock.replace(spacing=float(re.search(r"spacing of (\S+) m", warning)[1]))
        assert simulate(finer, Force((0, 0)), [], 0.001).warnings == ()


def test_a_fracture_too_short_for_the_grid_is_warned_of():
    section = SMALL.replace(fractures=[DiscreteFracture.centred((9, 9), 0.5, 30)])
    warning = simulate(section, Force((5, 5)), [], 0.001).warnings[0]
    assert "cannot resolve 1 fracture" in warning
    assert warning.code == "short-fractures"


def test_a_snapshot_lies_on_its_section_and_the_animation_saves(tmp_path):
    section = SMALL.replace(origin=(100, 50), fractures=[DiscreteFracture((105, 55), (110, 60))])
    run = simulate(section, PlaneWave(68), [], 0.004, snapshots=[0.004, 0, 0.002])
    ax = plot.wavefield(run, 1, "x", Figure().subplots())
    assert np.array_equal(ax.images[0].get_array(), run.snapshots[1, 0])
    ax.plot(110, 60, "o")
    assert ax.axis() == (99.5, 120.5, 70.5, 49.5)
    assert ax.collections[0].get_segments()[0].tolist() == [[105, 55], [110, 60]]
    ax = Figure((3, 2)).subplots()
    plot.wavefield_animation(run, ax=ax).save(tmp_path / "waves.gif", writer="pillow")
    with Image.open(tmp_path / "waves.gif") as picture:
        assert picture.n_frames == 3
    assert ax.get_title() == "0.004 s"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: slip_coefficients(91, 100, *ROCK), "angle: must be from -90"),
        (lambda: slip_coefficients(0, np.nan, *ROCK), "frequency: must be"),
        (lambda: slip_coefficients(0, 100, *ROCK, bn=6.2e8), "bn: must be a compliance"),
        (lambda: slip_coefficients(0, 100, VS, VP, DENSITY), "vs: must be under"),
        (lambda: slip_coefficients([0, 1], [1, 2, 3], *ROCK), "do not broadcast"),
        (lambda: fracture_visibility(10, 0, *ROCK), "frequency: must be"),
        (lambda: array_design(2000, 20, 2000), "either a resolution or an aperture"),
        (lambda: array_design(2000, 20, 2000, resolution=10), "half a wavelength, 50 m"),
        (lambda: plot.slip_coefficients(slip_coefficients(0, 100, *ROCK)), "one row"),
        (lambda: plot.wavefield(simulate(SMALL, Force((5, 5)), [], 0.001)), "no snapshots"),
        (lambda: DiscreteFracture.centred((0, 0), -5, 30), "length: must be"),
        (lambda: DiscreteFracture.centred((0, 0), 5, "steep"), "dip must be"),
        (lambda: SMALL.replace(fractures=DiscreteFracture((0, 0), (0, 9))), "must be a list"),
        (lambda: SMALL.replace(azimuth=np.nan), "azimuth must be"),
        (lambda: SMALL.project([1, 2]), "east, north and depth"),
        (lambda: Section.isotropic(1, np.full((3, 3), VP), -999.25, DENSITY), "negative"),
        (lambda: simulate(SMALL, Force((5, 5)), [[1, 2], [3]], 1), "receivers: must be"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(pa.InputError, match=message):
        attempt()
