import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support.surveys import XYZ, wells

from pyanray import (
    FractureSettings,
    InputError,
    LayeredModel,
    Project,
    io,
    read_model,
    read_project,
    search_fractures,
    trace,
)
from pyanray.cli import main

BACKGROUND = LayeredModel(
    [0, 500], [3500, 4200], [2000, 2400], 0.12, 0.08, 0.15, density=2500, name=["cap", "pay"]
)
TRUTH = (3e-12, 5e-12, 62)
AROUND = np.radians(np.arange(10, 360, 72))
RECEIVERS = wells(
    *zip(400 * np.sin(AROUND), 400 * np.cos(AROUND), strict=True), count=3, spacing=220
)
POINTS = np.random.default_rng(5).uniform([-120, -120, 650], [120, 120, 800], (4, 3))


def fractured(zn, zt, strike):
    return BACKGROUND.replace(zn=[None, zn], zt=[None, zt], fracture_strike=[None, strike])


@cache
def shot_times(truth, phase):
    """By the shooting engine, where the search uses the layered one."""
    ends = POINTS, RECEIVERS[XYZ].to_numpy()
    return trace(fractured(*truth), *ends, phase, arrivals="direct", engine="shooting").time


def project(truth=TRUTH, phases=("P", "SH"), kind="shot", noise=1e-4, seed=0, **settings):
    """Origin times are unknown, and events have no start."""
    names = [f"s{i}" for i in range(len(POINTS))]
    keys = {"phase": phases, "source": names, "receiver": RECEIVERS["receiver"]}
    picks = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    times = np.ravel([shot_times(truth, phase) for phase in phases])
    picks["time"] = 7 + times + np.random.default_rng(seed).normal(0, noise, len(times))
    shots = pd.DataFrame(POINTS, columns=XYZ).assign(source=names, kind="shot")
    fractures = FractureSettings(**({"layers": ["pay"], "strike": 62, "nodes": 3} | settings))
    parts = (BACKGROUND, RECEIVERS, picks.dropna(), shots if kind == "shot" else None)
    return Project(*parts, fractures=fractures).replace(sigma=1e-4, arrivals="direct")


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("kind", "phases"), [("event", ("P", "SH", "SV")), ("shot", ("P", "S1", "S2"))]
)
def test_wide_azimuths_give_the_compliances_and_the_strike(kind, phases):
    result = search_fractures(project(phases=phases, kind=kind, strike=None))
    np.testing.assert_allclose([result.zn, result.zt], TRUTH[:2], rtol=0.1)
    assert abs(result.strike - 62) < 3
    assert np.abs(result.sources[XYZ] - POINTS).max(axis=None) < 2
    assert result.detected
    assert not result.warnings


def test_the_command_writes_the_grid_the_model_and_the_report(tmp_path):
    file = io.write_project(project(nodes=5, max_ratio=2), tmp_path)
    assert main(["fractures", str(file), "-o", str(tmp_path / "out")]) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    model = read_model(tmp_path / "out" / "model.csv")
    np.testing.assert_allclose([summary["zn"], summary["zt"]], TRUTH[:2], rtol=0.1)
    np.testing.assert_allclose([model.zn[1], model.zt[1]], [summary["zn"], summary["zt"]])
    grid = pd.read_csv(tmp_path / "out" / "misfit_grid.csv")
    np.testing.assert_allclose(grid["zn"].unique(), np.logspace(-13, -11, 5))
    assert grid["rms"].isna().equals(grid["zn"] > 2 * grid["zt"])
    assert grid["chi_squared"].min() > 0
    assert "Fractures are detected" in (tmp_path / "out" / "report.html").read_text()


def test_no_fractures_give_an_upper_limit_and_no_value():
    result = search_fractures(project((0, 0, 0), strike="search"))
    assert not result.detected
    assert result.zn == result.zt == 0
    assert np.isnan(result.strike)
    assert result.zn_interval[0] == 0 < result.zn_interval[1] < 3e-13
    assert says(result, "No fractures are detected")
    assert not result.model.is_fractured.any()


def test_a_wrong_background_does_not_pass_for_fractures():
    result = search_fractures(project((0, 0, 0)).replace(model=BACKGROUND.replace(epsilon=0.15)))
    assert result.chi_squared_gain > 13.8  # which alone would be a detection
    assert not result.detected
    assert says(result, "background model does not fit")


def test_a_layer_that_no_ray_crosses_has_no_limit():
    deeper = LayeredModel([0, 5000], 4000, 2300, density=2500, name=["cap", "pay"])
    result = search_fractures(project(phases=("P",)).replace(model=deeper))
    assert result.zt_interval == (0, np.inf)
    assert says(result, "No ray crosses")


def test_the_ratio_is_kept_to_its_limit_and_the_truth_beyond_it_is_shown():
    result = search_fractures(project(max_ratio=0.4))
    assert result.zn / result.zt == pytest.approx(0.4)
    assert says(result, "held at its limit")
    assert result.region.contains(*TRUTH[:2])


def test_the_refinement_leaves_the_grid_and_says_so():
    result = search_fractures(project(zn=[1e-14, 1e-12], zt=[1e-14, 1e-12]))
    np.testing.assert_allclose([result.zn, result.zt], TRUTH[:2], rtol=0.1)
    assert says(result, "outside the grid")


def test_a_normal_given_as_the_strike_is_noticed():
    assert says(search_fractures(project(strike=152)), "strike at 62 degrees, across")


def test_a_strike_that_is_somewhat_off_is_noticed():
    assert says(search_fractures(project(strike=42)), "strike at 62 degrees, 20 from")


def test_a_fractured_model_gives_the_layers_and_the_strike_but_not_the_answer():
    start = fractured(9e-12, 1e-12, 242)
    result = search_fractures(project(layers=None, strike=None).replace(model=start))
    assert (result.layers, result.strike) == ((2,), 62)
    np.testing.assert_allclose([result.zn, result.zt], TRUTH[:2], rtol=0.1)


@pytest.mark.slow
def test_the_region_allows_for_relocation_and_for_understated_noise():
    scores = []
    for seed in range(12):
        result = search_fractures(project(kind="event", noise=3e-4, seed=seed))
        scores.append(result.region.chi_squared(*TRUTH[:2]))
    assert 0.9 < np.mean(scores) < 3.6  # 99% of such means, with two degrees of freedom


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("layers = ['pays']", "did you mean 'pay'"),
        ("layers = []", "list of names"),
        ("strike = 'NE'", "degrees from north"),
        ("zn = [0.1, 10]", "in 1/Pa"),
        ("nodes = 1", "whole number"),
        ("max_ratio = 1e-3", "dismisses every cell"),
    ],
)
def test_a_bad_setting_is_refused_at_its_line(tmp_path, line, cause):
    file = io.write_project(project().replace(fractures=FractureSettings()), tmp_path)
    file.write_text(text := f"{file.read_text()}[fractures]\n{line}\n")
    with pytest.raises(InputError, match=cause) as caught:
        read_project(file)
    assert caught.value.line == text.count("\n")


def test_a_model_with_no_density_is_refused(tmp_path, capsys):
    file = io.write_project(project().replace(model=BACKGROUND.replace(density=None)), tmp_path)
    assert main(["fractures", str(file), "-o", str(tmp_path / "out")]) == 2
    assert "layer 2 (pay): fractures need a density" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
