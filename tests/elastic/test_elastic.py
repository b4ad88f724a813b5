import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.optimize import brentq
from support.media import FORT_SIMPSON, YU_SHALE, half_space, random_values, seeds

from pyanray import InputError, Thomsen, elastic, trace

ANGLES = np.linspace(-170, 180, 36)
VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
each_wave = pytest.mark.parametrize("wave", ["P", "SV", "SH"])


def test_yu_figure_2_2_gives_the_published_moduli():
    assert np.round(np.array(YU_SHALE.moduli) / 1e6, 2).tolist() == [9.49, 3.66, 7.59, 1.66, 2.00]


def test_yu_figure_2_3_shear_sheets_cross_at_the_known_angle():
    medium = Thomsen(2698, 1218, 0.125, -0.075, 0.1)

    def split(angle):
        return np.subtract(*(elastic.phase_velocity(medium, angle, w) for w in ("SV", "SH")))

    assert brentq(split, 50, 85) == pytest.approx(69.27, abs=0.005)


def test_fort_simpson_has_cusps_at_the_known_ray_angles():
    _, ray = elastic.group_velocity(FORT_SIMPSON, np.linspace(0, 90, 20001), "SV")
    cusps = ray[1:-1][np.diff(np.sign(np.diff(ray))) != 0]
    assert cusps == pytest.approx([47.92, 36.35], abs=0.005)


@given(rng=seeds)
def test_stiffness_converts_back(rng):
    medium = Thomsen(*random_values(rng), density=2500)
    assert vars(Thomsen.from_stiffness(medium.stiffness, 2500)) == pytest.approx(vars(medium))


@each_wave
@given(rng=seeds)
def test_plane_waves_solve_the_full_christoffel_equation(wave, rng):
    medium = Thomsen(*random_values(rng))
    tensor = medium.stiffness[VOIGT[:, :, None, None], VOIGT]
    normal = np.stack([np.sin(np.radians(ANGLES)), 0 * ANGLES, np.cos(np.radians(ANGLES))], -1)
    speed, g = (
        elastic.phase_velocity(medium, ANGLES, wave),
        elastic.polarisation(medium, ANGLES, wave),
    )
    image = np.einsum("ijkl,nj,nl,nk->ni", tensor, normal, normal, g)
    np.testing.assert_allclose(image / speed[:, None] ** 2, g, atol=1e-12)
    if wave == "P":
        assert (np.einsum("ni,ni->n", g, normal) > 0.9).all()


@each_wave
@given(rng=seeds)
def test_group_velocity_follows_from_the_slope_of_phase_velocity(wave, rng):
    medium, step = Thomsen(*random_values(rng)), 1e-4
    before, speed, after = (
        elastic.phase_velocity(medium, ANGLES + h, wave) for h in (-step, 0, step)
    )
    slope = (after - before) / np.radians(2 * step)
    group, angle = elastic.group_velocity(medium, ANGLES, wave)
    np.testing.assert_allclose(group, np.hypot(speed, slope), rtol=1e-8)
    np.testing.assert_allclose(angle, ANGLES + np.degrees(np.arctan(slope / speed)), atol=1e-6)


@each_wave
def test_the_weak_formulas_err_in_second_order(wave):
    def error(size):
        medium = Thomsen(3000, 1600, 2 * size, -size, 3 * size)
        exact = elastic.phase_velocity(medium, ANGLES, wave)
        return np.abs(elastic.weak_phase_velocity(medium, ANGLES, wave) - exact).max()

    assert error(0.002) / error(0.001) == pytest.approx(4, rel=0.03)


@each_wave
@given(rng=seeds)
def test_derivatives_match_finite_differences(wave, rng):
    values = random_values(rng)
    medium = Thomsen(*values, density=2400)
    for i, (name, derivative) in enumerate(
        elastic.derivatives_by_thomsen(medium, ANGLES, wave).items()
    ):
        step = 1e-6 * max(values[i], 1) * np.eye(5)[i]
        low, high = (
            elastic.phase_velocity(Thomsen(*(values + h)), ANGLES, wave) for h in (-step, step)
        )
        np.testing.assert_allclose(derivative * 2 * step[i], high - low, atol=1e-9, err_msg=name)

    patterns = {"c11": [(0, 0), (1, 1), (0, 1)], "c13": [(0, 2), (1, 2)], "c33": [(2, 2)]}
    patterns |= {"c55": [(3, 3), (4, 4)], "c66": [(5, 5)]}
    for name, derivative in elastic.derivatives_by_stiffness(medium, ANGLES, wave).items():
        step = np.zeros((6, 6))
        for i, j in patterns[name]:
            step[i, j] = step[j, i] = 1e4
        step[0, 1] = step[1, 0] = step[0, 0] - 2 * step[5, 5]
        low, high = (
            elastic.phase_velocity(Thomsen.from_stiffness(medium.stiffness + h, 2400), ANGLES, wave)
            for h in (-step, step)
        )
        np.testing.assert_allclose(derivative * 2e4, high - low, atol=1e-9, err_msg=name)


@given(rng=seeds)
def test_a_medium_is_refused_exactly_when_its_stiffness_is_not_positive_definite(rng):
    for ratio, epsilon, delta, gamma in rng.uniform(
        [0.05, 0, 0, -0.6], [0.9, 0.6, 1.2, 1.5], (50, 4)
    ):
        a11, a66 = 1 + 2 * epsilon, ratio * (1 + 2 * gamma)
        a13 = np.sqrt((1 - ratio) * (1 + 2 * delta - ratio)) - ratio
        normal = [[a11, a11 - 2 * a66, a13], [a11 - 2 * a66, a11, a13], [a13, a13, 1]]
        fault = elastic.find_instability(np.array([[1, ratio**0.5, epsilon, delta, gamma]]))
        assert (fault is None) == (np.linalg.eigvalsh(normal).min() > 0)


@pytest.mark.parametrize(
    ("values", "culprit"),
    [
        ((3000, 3100), "vs0"),
        ((3000, 2700), "vs0"),
        ((-3000, 1500), "vp0"),
        ((3000, 1500, -0.6), "epsilon"),
        ((3000, 1500, 0, -0.4), "delta"),
        ((3000, 1500, 0, 0.9), "delta"),
        ((3000, 1500, 0, 0, -0.5), "gamma"),
        ((3000, 1500, 0, 0, 2), "gamma"),
        ((3000, 1500, np.nan), "epsilon"),
        ((1500, 0, 0.1), "epsilon"),
    ],
)
def test_an_impossible_medium_is_refused_by_the_parameter_at_fault(values, culprit):
    with pytest.raises(InputError, match=f"^{culprit} = "):
        Thomsen(*values)


def test_a_stiffness_of_lower_symmetry_is_refused():
    stiffness = YU_SHALE.stiffness
    stiffness[1, 1] *= 1.1
    with pytest.raises(InputError, match="c22"):
        Thomsen.from_stiffness(stiffness)


@each_wave
def test_every_rock_of_thomsen_1986_is_traced(wave, public_data):
    rocks = pd.read_csv(public_data / "thomsen1986" / "thomsen1986_table1.csv")
    angles = np.linspace(0.5, 89.5, 90)
    for rock in rocks.itertuples():
        medium = Thomsen(rock.vp0_m_s, rock.vs0_m_s, rock.epsilon, rock.delta, rock.gamma)
        speed, ray = elastic.group_velocity(medium, angles, wave)
        ends = speed[:, None] * np.c_[np.sin(np.radians(ray)), 0 * ray, np.cos(np.radians(ray))]
        time = trace(half_space(medium), [0, 0, 0], ends, wave, arrivals="all").time[0]
        assert np.nanmin(np.abs(time - 1), axis=1).max() < 1e-9, rock.sample
