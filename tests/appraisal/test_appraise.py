import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.optimize import least_squares

import pyanray as pa
from pyanray.appraisal import appraise, appraise_project
from pyanray.cli import main
from pyanray.plot import appraisal_map

VP, VS, SIGMA = 4000.0, 2000.0, 0.001
UNIFORM = pa.LayeredModel(0, VP, VS)
LAYERED = pa.LayeredModel([0, 1050], [3600, 4000], [1900, 2200], 0.1, 0.05, 0.15)
XYZ = [*"xyz"]


def named(points):
    table = pd.DataFrame(points, columns=XYZ, dtype=float)
    return table.assign(receiver=[f"R{i}" for i in range(len(table))])


def wells(*heads):
    return named([(x, y, z) for x, y in heads for z in range(900, 1101, 40)])


STAR = named(np.vstack([np.eye(3), -np.eye(3)]) * 300 + [0, 0, 1000])
ONE, TWO, THREE = wells((0, 0)), wells((0, 0), (400, 0)), wells((0, 0), (400, 0), (100, 500))


def test_amid_six_receivers_the_error_has_a_closed_form_and_t0_no_bias():
    point = appraise(UNIFORM, STAR, 0, 0, 1000, phases=["P"]).points.iloc[0]
    sigmas = point[["sigma_x", "sigma_y", "sigma_z"]].tolist()
    np.testing.assert_allclose(sigmas, SIGMA * VP / 2**0.5, rtol=1e-9)
    assert point["t0_per_metre"] == pytest.approx(0, abs=1e-15)
    assert point["status"] == "ok"


@pytest.mark.parametrize("t0", ["mean", "p-only"])
def test_the_expected_error_is_the_scatter_of_relocations(t0):
    n, place, settings = 300, [250.0, 200.0, 1150.0], pa.PickSettings(t0=t0)
    sources = pd.DataFrame([place] * n, columns=XYZ).assign(source=np.arange(n).astype(str))
    picks = pa.synthetic.synthetic_picks(LAYERED, sources, THREE, ["P", "SH"], SIGMA, seed=1)
    project = pa.Project(LAYERED, THREE, picks, sources, pick_settings=settings)
    scatter = np.sqrt(((pa.locate(project).sources[XYZ] - place) ** 2).mean())
    before = appraise(LAYERED, THREE, *place, phases=["SH", "P"], pick_settings=settings).points
    expected = before.loc[0, ["sigma_x", "sigma_y", "sigma_z"]].tolist()
    np.testing.assert_allclose(scatter, expected, rtol=3 / (2 * n) ** 0.5)
    pd.testing.assert_frame_equal(appraise_project(project, *place).points, before)


def test_one_well_knows_the_direction_only_from_azimuths():
    blind = appraise(LAYERED, ONE, [0, 300], 0, 1200)
    assert list(blind.points["status"]) == ["unconstrained", "no-azimuth"]
    assert blind.points[["sigma_x", "sigma_y"]].isna().all(axis=None)
    assert "not the direction" in " ".join(blind.warnings)

    seeing = appraise(LAYERED, ONE, 300, 0, 1200, azimuths=True).points.iloc[0]
    assert seeing["status"] == "ok"
    assert seeing["sigma_y"] == pytest.approx(300 * np.radians(10) / len(ONE) ** 0.5)
    assert seeing["sigma_x"] == pytest.approx(blind.points["sigma_offset"][1])
    either_way = pa.PickSettings(ambiguous_azimuths=True)
    torn = appraise(LAYERED, ONE, 300, 0, 1200, azimuths=True, pick_settings=either_way)
    assert list(torn.points["status"]) == ["ambiguous"]


def test_two_wells_cannot_locate_in_their_plane_nor_tell_its_sides_apart():
    grid = [150, 250], [-200, 0, 15, 200], 1150
    result = appraise(LAYERED, TWO, *grid)
    assert (result.grid("status")[:, 1] == "unconstrained").all()
    assert np.isnan(result.grid("error")[:, 1]).all()
    assert (result.grid("status")[:, [0, 2, 3]] == "ambiguous").all()
    for settled in appraise(LAYERED, TWO, *grid, azimuths=True), appraise(LAYERED, THREE, *grid):
        assert (settled.grid("status")[:, [0, 3]] == "ok").all()
    ax = appraisal_map(result, "error", Figure().subplots())
    assert {"cannot locate", "mirror image fits too"} <= {*ax.get_legend_handles_labels()[1]}


def test_a_surface_array_locates_below_itself_but_not_in_its_plane():
    array = named([(x, y, 0) for x in range(-900, 901, 600) for y in range(-900, 901, 600)])
    result = appraise(UNIFORM, array, 50, 20, [0, 800], phases=["P"])
    assert list(result.points["status"]) == ["unconstrained", "ok"]


def test_shear_waves_from_a_fluid_are_left_out():
    model = pa.LayeredModel([0, 800], [1500, VP], [0, VS])
    result = appraise(model, THREE, 200, 200, [700, 1200], assumed=model)
    assert list(result.points["status"]) == ["no-ray", "ok"]
    assert result.cf0 == 0.5


def test_mislocation_and_bias_are_those_of_straight_rays():
    place, receivers = np.array([250.0, 600.0, 1200.0]), THREE[XYZ].to_numpy()

    def times(point, scale):
        distance = np.linalg.norm(receivers - point, axis=1)
        return np.concatenate([distance / VP, distance / VS]) / scale

    def residuals(unknowns):
        return (times(place, 1) - times(unknowns[:3], 1.05) - unknowns[3]) / SIGMA

    best = least_squares(residuals, [*place, 0], x_scale="jac", xtol=1e-14, ftol=1e-14)
    fast = pa.LayeredModel(0, 1.05 * VP, 1.05 * VS)
    point = appraise(UNIFORM, THREE, *place, phases=["P", "SH"], assumed=fast).points.iloc[0]
    shift = point[["shift_x", "shift_y", "shift_z"]].tolist()
    np.testing.assert_allclose(shift, best.x[:3] - place, atol=0.01)
    assert point["t0_bias"] == pytest.approx(best.x[3], abs=1e-6)
    assert point["rms"] == pytest.approx(SIGMA * np.sqrt(np.mean(best.fun**2)), rel=1e-4)
    assert point["t0_bias_held"] == pytest.approx(times(place, 1).mean() * (1 - 1 / 1.05))


def test_far_from_one_well_the_bias_per_metre_is_the_slowness():
    for t0, slowness in {"mean": (1 / VP + 1 / VS) / 2, "per-phase": 1 / VP, "known": 0}.items():
        options = {"phases": ["SH", "P"], "pick_settings": pa.PickSettings(t0=t0)}
        points = appraise(UNIFORM, ONE, 5000, 0, 1000, **options).points
        assert points["t0_per_metre"][0] == pytest.approx(slowness, rel=1e-3)


def test_cf0_and_cf1_count_cells():
    """SH is elliptical, so a gamma that is wrongly assumed stretches every offset alike."""
    stretched = UNIFORM.replace(gamma=(1.02**2 - 1) / 2)
    x, options = np.arange(60, 500, 50), {"phases": ["SH"], "pick_settings": pa.PickSettings(1e-5)}
    result = appraise(UNIFORM, ONE, x, 0, [950, 1020], assumed=stretched, **options)
    np.testing.assert_allclose(result.points["shift_offset"], 0.02 * result.points["x"], atol=1e-3)
    assert (result.cf0, result.cf1) == (2 / 9, 7 / 9)  # offsets within 125 m and 375 m
    assert appraise(UNIFORM, ONE, x, 0, 950, assumed=UNIFORM, **options).cf0 == 1


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sources = pd.DataFrame({"source": ["a"], "x": 200, "y": 200, "z": 1150})
    picks = pa.synthetic.synthetic_picks(LAYERED, sources, THREE)
    pa.io.write_project(pa.Project(LAYERED, THREE, picks), ".")
    pa.io.write_model(UNIFORM, "wrong.csv")
    return tmp_path


GRID = "--x -100 300 --y 200 --z 1100 1200 --step 100 -o out"


def test_the_command_before_and_after_a_job(files):
    assert main(f"appraise model.csv receivers.csv --assumed wrong.csv {GRID}".split()) == 0
    expected = appraise(LAYERED, THREE, range(-100, 301, 100), 200, [1100, 1200], assumed=UNIFORM)
    pd.testing.assert_frame_equal(pd.read_csv("out/points.csv"), expected.points)
    summary = json.loads((files / "out/summary.json").read_text())
    assert summary["cf1"] == expected.cf1
    assert (files / "out/mislocation.png").exists()

    assert main(f"appraise project.toml {GRID}".split()) == 0
    np.testing.assert_allclose(pd.read_csv("out/points.csv")["error"], expected.points["error"])
    assert not (files / "out/mislocation.png").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("model.csv", "give the receivers too"),
        ("project.toml --sigma 0.002", "--sigma is for MODEL RECEIVERS"),
        ("model.csv receivers.csv --phases P,Q", "unknown phase 'Q'"),
        ("model.csv receivers.csv --sigma 0", "sigma: must be a positive"),
        ("model.csv receivers.csv --x 5 1", "--x takes one value"),
        ("model.csv receivers.csv --step 0.001", "make it coarser"),
        ("model.csv receivers.csv --cell -5", "cell: must be a positive"),
        ("model.csv receivers.csv --assumed none.csv", "none.csv"),
    ],
)
def test_bad_input_is_one_error(files, capsys, arguments, cause):
    assert main(f"appraise {GRID} {arguments}".split()) == 2
    assert cause in capsys.readouterr().err
    assert not (files / "out").exists()


def test_a_survey_with_too_few_picks_is_refused():
    with pytest.raises(pa.InputError, match="3 picks cannot locate"):
        appraise(UNIFORM, STAR[:3], 0, 0, 900, phases=["P"])
