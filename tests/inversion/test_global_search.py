import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.surveys import SHALE, survey

import pyanray as pa
from pyanray._terms import Misfit
from pyanray.cli import main
from pyanray.inversion._setup import Setup
from pyanray.inversion.search._costs import ModelCosts
from pyanray.plot import marginals, mislocation_map
from pyanray.synthetic import lubocino

THOMSEN = ["epsilon", "delta", "gamma"]
TRUTH = SHALE.replace(epsilon=0.15, delta=0.08, gamma=0.2)
START = SHALE.replace(epsilon=0.05, delta=0.0, gamma=0.1)
SMALL = {"method": "neighbourhood", "models": 300, "batch": 30, "cells": 6}


def shots(**settings):
    usual = {"shots": 4, "events": 0, "noise": 5e-4, "free": [], "shared": THOMSEN}
    return survey(TRUTH, START, **usual | settings).project


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("settings", [{}, {"sigma": 1e-4}, {"priors": {"delta": 0.003}}])
def test_the_marginals_agree_with_gauss_newtons_covariance(settings):
    project = shots(**settings).replace(model=START.replace(delta=0.075))
    linear = pa.invert(project).as_prior()
    result = pa.invert(project.replace(method="neighbourhood", models=3000, batch=100, cells=25))
    sigma = np.sqrt(np.diag(linear["covariance"]))
    assert result.converged
    assert (np.abs(result.posterior["mean"] - linear["mean"]) < 0.15 * sigma).all()
    assert result.posterior["sigma"].to_numpy() == pytest.approx(sigma, rel=0.15)
    assert (np.abs(np.subtract(result.as_prior()["mean"], linear["mean"])) < 0.05 * sigma).all()


def test_the_nested_grid_finds_gauss_newtons_minimum():
    linear = pa.invert(shots())
    result = pa.invert(shots(method="grid", grid_nodes=5))
    assert len(result.ensemble) == 12 * 5**3
    assert result.converged
    assert result.posterior["best"].to_numpy() == pytest.approx(linear.as_prior()["mean"], abs=2e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"t0": "p-only"},
        {"t0": "per-phase", "arrivals": "direct"},
        {"t0": "first-pick", "phases": ("P", "S", "S2")},
        {"loss": "cauchy"},
        {"model": TRUTH.replace(vp0_bottom=[3900, None], epsilon_bottom=[0.3, None])},
    ],
)
def test_models_in_bulk_cost_what_each_costs_alone_and_fail_where_it_fails(settings):
    own = {key: value for key, value in settings.items() if key != "model"}
    project = shots(free=["vp0", "vs0", *THOMSEN], shared=[], **own)
    picks = project.picks.assign(azimuth=40.0).sample(frac=0.8, random_state=0)
    sources = project.sources.assign(t0=[5.0, None, None, None])
    project = project.replace(picks=picks, sources=sources, model=settings.get("model", START))
    setup = Setup.of(project, Misfit.of(project, 1))
    unknowns, costs = setup.model.block, ModelCosts.of(setup, setup.starts)

    steps = np.random.default_rng(0).uniform(-1.3, 1.3, (25, len(unknowns)))
    values = unknowns.start + steps * unknowns.scale
    alone = np.array([costs.of_one(each) for each in values])
    assert 2 < np.isinf(alone).sum() < 23
    assert costs(values) == pytest.approx(alone, rel=1e-8)


def test_events_and_station_terms_are_fitted_in_each_model():
    project = shots(shots=1, events=2, shared=["gamma"], station_terms=True, station_sigma=0.001)
    project = project.replace(model=TRUTH.replace(gamma=0.05))
    linear = pa.invert(project).parameters.iloc[0]
    found = pa.invert(project.replace(**SMALL | {"models": 100, "batch": 20})).posterior.iloc[0]
    assert abs(found["mean"] - linear["value"]) < 0.2 * linear["sigma"]
    assert found["sigma"] == pytest.approx(linear["sigma"], rel=0.15)


def test_a_seed_repeats_on_any_executor_and_threads():
    project = shots(**SMALL | {"models": 400, "batch": 200})
    here = pa.invert(project, threads=1)
    with ThreadPoolExecutor(2) as pool:
        there = pa.invert(project, threads=2, executor=pool)
    assert all(table.equals(there.tables[name]) for name, table in here.tables.items())
    assert not pa.invert(project.replace(seed=1)).ensemble.equals(here.ensemble)


@pytest.mark.slow
def test_a_dask_cluster_writes_the_same_files(tmp_path):
    distributed = pytest.importorskip("distributed")
    file = str(pa.io.write_project(shots(**SMALL | {"models": 600, "batch": 300}), tmp_path))
    assert main(["invert", file, "-o", str(tmp_path / "here"), "--quiet"]) == 0
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        remote = ["--scheduler", cluster.scheduler_address]
        assert main(["invert", file, "-o", str(tmp_path / "there"), "--quiet", *remote]) == 0
        assert cluster.scheduler.n_tasks > 3
    names = json.loads((tmp_path / "here" / "summary.json").read_text())["files"]
    assert {"ensemble.csv", "marginals.csv", "posterior.csv"} < set(names)
    for name in names:
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "there" / name).read_bytes()


def test_a_bound_a_flat_marginal_and_unstable_models_are_all_reported():
    bounds = {"epsilon": (0, 0.148), "delta": (-1, 2), "gamma": (0.1, 0.3)}
    project = shots(phases=("P", "SV"), bounds=bounds, **SMALL | {"models": 1500})
    result = pa.invert(project)
    assert np.isinf(result.ensemble["cost"]).any()
    assert says(result, "edge of the range searched in epsilon")
    assert says(result, "density of gamma is flat")
    axes = marginals(result, Figure(layout="constrained"), truth=TRUTH)
    assert [ax.get_xlim() for ax in axes] == list(bounds.values())


def test_default_ranges_reach_as_far_as_an_earlier_result_allows():
    # Delta is vague, and epsilon would be ten times as sharp if delta were known.
    covariance = [[0.02**2, 0.995 * 0.02], [0.995 * 0.02, 1]]
    previous = {"parameters": THOMSEN[:2], "mean": [0.14, 0.05], "covariance": covariance}
    ranges = pa.invert(shots(previous=previous, **SMALL)).posterior[["lower", "upper"]]
    assert ranges.to_numpy() == pytest.approx(np.array([[0.06, 0.22], [-0.2, 0.3], [-0.15, 0.35]]))


def test_a_search_that_is_too_short_says_so():
    result = pa.invert(lubocino().project.replace(method="neighbourhood", models=100))
    assert not result.converged
    assert says(result, "The search has not converged")


def test_exact_shots_return_to_their_places_in_the_true_model():
    project = shots(noise=0, phases=("P", "SV"), shared=THOMSEN[:2], grid_nodes=5)
    result = pa.invert(project.replace(method="mislocation"))
    assert result.as_prior()["mean"] == pytest.approx([0.15, 0.08], abs=1e-3)
    missed = result.relocated_shots.groupby("model")["mislocation"].mean()
    assert missed["final"] < 0.05

    as_events = pa.locate(project.replace(sources=project.sources.assign(kind="event"))).sources
    distance = np.linalg.norm(as_events[[*"xyz"]] - project.sources[[*"xyz"]], axis=1)
    assert missed["start"] == pytest.approx(distance.mean(), rel=0.02)
    assert mislocation_map(result, Figure().subplots()).collections[0].get_array().size == 25


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "neighborhood"}, "did you mean 'neighbourhood'"),
        ({"method": "neighbourhood", "models": 10**9}, "would try 1,000,000,000 models"),
        ({"method": "grid", "grid_nodes": 10**6}, "would try over 1e19 models"),
        ({"cells": 300}, "at most batch"),
        ({"models": 2e4}, "models: must be a whole number"),
        ({"grid_shrink": 40}, "between 0 and 1"),
        ({"method": "grid", "shared": []}, "needs a free parameter"),
        (SMALL | {"bounds": {"delta": (0, 1e9)}}, "no model tried within them is stable"),
        ({"method": "mislocation"}, "maps two parameters"),
        ({"method": "mislocation", "shared": THOMSEN[:2], "shots": 0, "events": 2}, "needs shots"),
    ],
)
def test_a_bad_search_is_refused(settings, message):
    with pytest.raises(pa.InputError, match=message):
        pa.invert(shots(**settings))


def test_the_command_line_searches_and_refuses(tmp_path, capsys):
    file = pa.io.write_project(shots(**SMALL), tmp_path)
    command = ["invert", str(file), "-o", str(tmp_path / "out"), "--quiet"]
    assert main(command) == 0
    assert list(pd.read_csv(tmp_path / "out" / "ensemble.csv")) == ["round", "cost", *THOMSEN]
    file.write_text(file.read_text().replace("models = 300", "models = 30000000"))
    assert main(command) == 2
    assert "project.toml: models: the search would try 30,000,000" in capsys.readouterr().err
