from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from support.media import FORT_SIMPSON, ORTHORHOMBIC, seeds

import pyanray as pa
from pyanray import InputError, LayeredModel, Thomsen, elastic
from pyanray.elastic import Fractures, Tsvankin, add_fractures

SHALE = Thomsen(4000, 2400, 0.1, 0.05, 0.12, 2450)


def test_one_set_in_vti_rock_is_schoenberg_and_helbigs_medium():
    c, (zn, zv, zh) = SHALE.stiffness, (6e-12, 8e-12, 5e-12)
    normal, vertical, horizontal = (
        z * m / (1 + z * m) for z, m in zip((zn, zv, zh), c.diagonal()[[0, 4, 5]], strict=True)
    )
    expected = c - normal * np.outer(c[0], c[0]) / c[0, 0]
    expected[[4, 5], [4, 5]] *= 1 - np.array([vertical, horizontal])
    found = add_fractures(c, Fractures(zn, zv=zv, zh=zh, strike=0))
    np.testing.assert_allclose(found, expected, atol=1)


@given(rng=seeds)
def test_a_set_of_any_strike_and_dip_is_that_set_turned(rng):
    strike, dip = rng.uniform([0, 0], [360, 90])
    zn, zv, zh = rng.uniform(0, 1e-11, 3)
    rock = Thomsen(4000, 2200, density=2500).stiffness
    along = np.array([np.sin(np.radians(strike)), np.cos(np.radians(strike)), 0])
    down = elastic.tilt_rotation(90 - dip, strike + 90)[:, 2]
    upright = add_fractures(rock, Fractures(zn, zv=zv, zh=zh))
    expected = elastic.rotate(upright, np.column_stack([np.cross(along, down), along, down]))
    found = add_fractures(rock, Fractures(zn, zv=zv, zh=zh, strike=strike, dip=dip))
    np.testing.assert_allclose(found, expected, atol=10)


def test_a_model_adds_up_its_sets_on_any_background():
    columns = dict(
        zip(elastic._stiffness.STIFFNESSES, ORTHORHOMBIC[np.triu_indices(6)], strict=True)
    )
    model = LayeredModel(
        0, density=2400, tilt=20, zn=2e-12, zt=3e-12, zh=1e-12, fracture_strike=10, fracture_dip=60,
        zn2=1e-12, fracture_strike2=80, zt3=4e-12, fracture_dip3=0, **columns,
    )  # fmt: skip
    sets = (
        Fractures(2e-12, 3e-12, 10, 60, zh=1e-12),
        Fractures(1e-12, 0, 80),
        Fractures(0, 4e-12, dip=0),
    )
    stiffness = add_fractures(elastic.rotate(ORTHORHOMBIC, elastic.tilt_rotation(20, 0)), *sets)
    _, _, (velocity, *_) = elastic.plane_waves(stiffness, [1, 2, 2], 2400)
    assert pa.trace(model, [0, 0, 0], 0.25 * velocity).time == pytest.approx(0.25, abs=1e-10)


def test_a_fractured_model_goes_through_a_file_in_any_unit(tmp_path):
    (tmp_path / "model.csv").write_text(
        "top,vp0,vs0,density,ZN (1/GPa),zt [1/Pa],zt_bottom,fracture_strike\n"
        "0,4000,2400,2450,0.006,8e-12,9e-12,45\n200,4000,2400,2450,,,,\n"
    )
    model = pa.read_model(tmp_path / "model.csv")
    assert (model.zn[0], model.is_fractured.tolist()) == (pytest.approx(6e-12), [True, False])
    pa.io.write_model(model, tmp_path / "again.csv")
    assert pa.read_model(tmp_path / "again.csv") == model


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"zn": -1e-12}, "0 or more"),
        ({"zt": 5.0}, "give 1/Pa"),
        ({"density": None}, "need a density"),
        ({"fracture_strike": None}, "need a fracture_strike"),
        ({"zn2": 1e-12}, "need a fracture_strike2"),
        ({"fracture_dip": 200}, "0 to 180"),
        ({"vs0": 0}, "fluid"),
        ({"zv_bottom": 1e-12}, "none at the top|half-space"),
    ],
)
def test_impossible_fractures_are_refused(changes, message):
    good = {"vp0": 4000, "vs0": 2400, "density": 2450, "zn": 1e-12, "fracture_strike": 0}
    with pytest.raises(InputError, match=f"layer 1: .*({message})"):
        LayeredModel(0, **good | changes)


@pytest.mark.parametrize("poisson", [0.1, 0.25])
def test_dry_cracks_have_hudsons_weaknesses_and_the_ratio_of_yu(poisson):
    g = (0.5 - poisson) / (1 - poisson)
    rock = Thomsen(4000, 4000 * g**0.5, density=2500).stiffness
    cracks = Fractures.from_crack_density(1e-6, rock)
    assert cracks.zn / cracks.zv == pytest.approx(elastic.dry_compliance_ratio(poisson))
    assert cracks.zn / cracks.zh == pytest.approx(1 - poisson / 2)
    weakness = 1 - add_fractures(rock, cracks).diagonal()[[0, 4]] / rock.diagonal()[[0, 4]]
    assert 1e6 * weakness == pytest.approx(
        [4 / (3 * g * (1 - g)), 16 / (3 * (3 - 2 * g))], rel=1e-4
    )
    assert 0.85 < elastic.dry_compliance_ratio(poisson, "contacts") < cracks.zn / cracks.zv


def test_the_compliance_of_one_fracture_is_that_of_the_set_times_the_spacing():
    fractures = Fractures.from_spacing(bn=5e-12, bt=2e-12, spacing=2)
    assert (fractures.zn, fractures.of_one_fracture(2)) == (2.5e-12, (5e-12, 2e-12, 2e-12))
    with pytest.raises(InputError, match="spacing"):
        fractures.of_one_fracture(0)


def test_tsvankins_parameters_of_the_standard_orthorhombic_model():
    """Schoenberg and Helbig's, as Tsvankin (1997) lists them."""
    medium = Tsvankin.from_stiffness(ORTHORHOMBIC, 2400)
    published = {"epsilon1": 0.329, "epsilon2": 0.258, "delta1": 0.083, "delta2": -0.078}
    published |= {"delta3": -0.106, "gamma1": 0.182, "gamma2": 0.0455}
    assert {name: getattr(medium, name) for name in published} == pytest.approx(published, abs=6e-4)
    np.testing.assert_allclose(medium.stiffness, ORTHORHOMBIC, atol=1e-3)


def test_tsvankins_parameters_follow_the_fractures_whatever_their_strike():
    rock = 2600 * FORT_SIMPSON.stiffness
    north, oblique = (add_fractures(rock, Fractures(3e-12, 4e-12, strike)) for strike in (0, 35))
    medium = Tsvankin.from_stiffness(oblique, 2600, strike=35)
    assert vars(medium) | {"strike": 0} == pytest.approx(vars(Tsvankin.from_stiffness(north, 2600)))
    np.testing.assert_allclose(medium.stiffness, oblique, atol=1)
    with pytest.raises(InputError, match="not orthorhombic"):
        Tsvankin.from_stiffness(oblique, 2600)


def test_the_python_of_the_manual_runs():
    page = (Path(__file__).parents[2] / "docs/fractures.md").read_text("utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["rays"].derivatives.shape == (1, 1, 3)


@pytest.mark.parametrize("rock", [Thomsen(3380, 1650), Thomsen(3380, 1650).stiffness])
def test_fractures_refuse_a_rock_with_no_density(rock):
    with pytest.raises(InputError, match="density in kg/m3"):
        add_fractures(rock, Fractures(5e-12, 5e-12))
    with pytest.raises(InputError, match="density in kg/m3"):
        Fractures.from_crack_density(0.05, rock)


def test_soil_can_have_fractures():
    soil = Thomsen(150, 80, density=1500)
    cracks = Fractures.from_crack_density(0.05, soil)
    assert add_fractures(soil.stiffness, cracks)[0, 0] < 0.9 * soil.stiffness[0, 0]
    assert Fractures.from_crack_density(0.05, Thomsen(250, 120, density=1500).stiffness).zn > 0
