import numpy as np
import pandas as pd
import pytest
from support.surveys import SHALE, XYZ, survey

from pyanray import (
    FractureSettings,
    InputError,
    LayeredModel,
    Parameters,
    Project,
    Thomsen,
    elastic,
    invert,
    plot,
)
from pyanray.inversion._angles import in_usual_ranges

ROCK = Thomsen(3800, 2100, 0.2, 0.1, 0.2, density=2500)
UPRIGHT = LayeredModel([0], 3800, 2100, 0.2, 0.1, 0.2, density=2500)
DENSE = SHALE.replace(density=2500)


def plane_wave_shot(stiffness, start, phases, noise=1e-4, **settings):
    """A receiver lies on the ray of each plane wave, so that no tracer makes the picks."""
    rng, rows = np.random.default_rng(3), []
    for normal in rng.normal(size=(90, 3)):
        speeds, _, velocities = elastic.plane_waves(stiffness, normal, 2500)
        is_split = speeds[1] > 1.06 * speeds[2]  # near a singularity, other rays arrive first
        for phase, velocity in zip(phases[: 3 if is_split else 1], velocities, strict=False):
            time = 500 / np.linalg.norm(velocity)
            rows.append((f"r{len(rows)}", *(velocity * time + [0, 0, 1000]), phase, time))
    table = pd.DataFrame(rows, columns=["receiver", *XYZ, "phase", "time"])
    picks = table.drop(columns=XYZ).assign(source="shot")
    picks["time"] += rng.normal(0, noise, len(picks))
    shot = pd.DataFrame([("shot", 0, 0, 1000, 0, "shot")], columns=["source", *XYZ, "t0", "kind"])
    return Project(start, table[["receiver", *XYZ]], picks, shot).replace(sigma=1e-4, **settings)


@pytest.mark.parametrize(
    ("tilt", "azimuth", "start"),
    [(25, 90, (0, 0)), (25, 200, (0, 0)), (25, 355, (10, 20)), (80, 20, (75, 200))],
)
def test_a_tilted_axis_is_recovered_in_its_usual_range(tilt, azimuth, start):
    stiffness = elastic.rotate(ROCK.stiffness, elastic.tilt_rotation(tilt, azimuth))
    model = UPRIGHT.replace(epsilon=0.1, delta=0.05, tilt=start[0], tilt_azimuth=start[1])
    free = ["epsilon", "delta", "tilt", "tilt_azimuth"]
    result = invert(plane_wave_shot(stiffness, model, ["P"], free=free))
    errors = np.abs(result.parameters["value"] - [0.2, 0.1, tilt, azimuth])
    assert (errors < [0.002, 0.005, 0.3, 0.5]).all()
    assert [*result.model.tilt, *result.model.tilt_azimuth] == [*result.parameters["value"][2:]]
    assert result.converged
    assert not result.warnings


def test_a_triclinic_medium_is_recovered_from_a_vti_start():
    change = np.triu(np.random.default_rng(1).normal(0, 4e8, (6, 6)))
    stiffness = ROCK.stiffness + change + np.triu(change, 1).T
    result = invert(plane_wave_shot(stiffness, UPRIGHT, ["P", "S1", "S2"], free=["cij"]))
    errors = np.abs(result.parameters["value"] - stiffness[np.triu_indices(6)])
    assert errors.max() < 0.003 * stiffness[2, 2]
    assert (errors < 4 * result.parameters["sigma"]).all()
    assert set(result.parameters["status"]) == {"ok"}
    assert f"{result.parameters['value'][0]:.3e}" in plot.report(result)


def test_stiffnesses_stop_short_of_instability_and_say_so():
    held = {name: [3.6e10, 1e11] for name in ("c13", "c23")}
    with pytest.raises(InputError, match="start is impossible"):
        invert(plane_wave_shot(ROCK.stiffness, UPRIGHT, ["P"], free=["cij"], bounds=held))
    priors = {"cij": {"mean": 5e10, "sigma": 1e6}}
    result = invert(plane_wave_shot(ROCK.stiffness, UPRIGHT, ["P"], free=["c13"], priors=priors))
    assert np.linalg.eigvalsh(result.model.stiffness_ends()).min() > 0
    assert list(result.parameters["status"]) == ["unstable"]


@pytest.mark.parametrize("strike", [88, 178])
def test_fractures_are_recovered_from_none(strike):
    stiffness = elastic.add_fractures(ROCK.stiffness, elastic.Fractures(3e-12, 5e-12, strike))
    free = ["zn", "zt", "fracture_strike"]
    result = invert(plane_wave_shot(stiffness, UPRIGHT, ["P", "S1", "S2"], free=free))
    np.testing.assert_allclose(result.parameters["value"], [3e-12, 5e-12, strike], rtol=0.01)


def test_the_fractures_section_says_where_fractures_move_and_which_way():
    truth = DENSE.replace(zn=[None, 0], zt=[None, 4e-12], fracture_strike=[None, 30])
    settings = {"free": ["zn", "zt"], "fractures": FractureSettings([2], 30)}
    result = invert(survey(truth, DENSE, shots=3, events=0, phases=["P"], **settings).project)
    assert list(result.parameters["layer"]) == [2, 2]
    np.testing.assert_allclose(result.parameters["value"], [0, 4e-12], atol=1e-15)
    assert result.model.zn[1] >= 0
    assert result.model.fracture_strike[1] == 30


def test_bringing_angles_into_range_keeps_the_medium():
    names = ["fracture_strike", "fracture_dip", "tilt", "tilt_azimuth"]
    model = UPRIGHT.replace(zn=2e-12, zt=4e-12, fracture_strike=0)
    parameters = Parameters.of(model, names)
    for values in np.random.default_rng(0).uniform(
        [-360, 0, -360, -360], [360, 180, 360, 360], (20, 4)
    ):
        usual = in_usual_ranges(parameters, model, values)
        assert (usual >= 0).all()
        assert (usual <= [180, 180, 90, 360]).all()
        before, after = (parameters.apply(model, each).moduli_ends() for each in (values, usual))
        np.testing.assert_allclose(after, before, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "settings", "cause"),
    [
        (DENSE, {"free": ["epsilon", "c11"]}, "no layer can have c11 free"),
        (DENSE, {"free": ["tilt_azimuth"]}, "tilt held at 0"),
        (DENSE, {"free": ["fracture_strike"]}, "zn and zt held at 0"),
        (DENSE, {"free": ["zn"]}, "need a strike"),
        (DENSE, {"free": ["zn"], "bounds": {"zn": [-2, -1]}}, "can only be from 0"),
        (DENSE, {"free": ["tilt"], "continuous": ["tilt"]}, "same throughout a layer"),
        (SHALE, {"free": ["cij"]}, "needs a density"),
    ],
)
def test_a_parameter_that_cannot_be_free_is_refused(model, settings, cause):
    with pytest.raises(InputError, match=cause):
        invert(survey(model, shots=2, events=0, phases=["P"], **settings).project)


def test_only_an_estimate_is_flagged_as_implausible_for_shale():
    odd = SHALE.replace(gamma=[0.25, -0.15])
    project = survey(odd, shots=3, events=0).project
    (flag,) = invert(project.replace(model=SHALE, free=["gamma"])).warnings
    assert "Layer 2 is implausible for shale: gamma = -0.15" in flag
    assert not invert(project.replace(free=["epsilon"])).warnings
