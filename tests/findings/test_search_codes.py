"""Each finding of the global searches and of a buried array, on synthetic surveys."""

import pytest
from findings.checks import codes, written_codes
from support.surveys import survey, wells

import pyanray as pa

TRUTH = pa.LayeredModel(0, 3500, 1900, 0.15, 0.08, 0.2)
WEAK = TRUTH.replace(epsilon=0.03, delta=0.02)
THOMSEN = ["epsilon", "delta", "gamma"]
START = TRUTH.replace(epsilon=0.05, delta=0.0)
SURFACE = wells(
    *[(x, y) for x in range(-900, 901, 450) for y in range(-900, 901, 450)], count=1, first=0
)


def searched(truth=TRUTH, start=START, **settings):
    usual = {"shots": 3, "events": 0, "noise": 5e-4, "free": [], "shared": ["epsilon", "delta"]}
    search = {"method": "neighbourhood", "models": 600, "batch": 30, "cells": 6}
    return survey(truth, start, **usual | search | settings).project


def by_mislocation(**settings):
    return searched(method="mislocation", grid_nodes=5, **{"phases": ["P", "SV"]} | settings)


def tilted_either_way():
    """A well and shots in one north-south plane cannot tell an eastward lean from a westward."""
    truth, well = TRUTH.replace(tilt=30, tilt_azimuth=90), wells((0, 300))
    settings = {"shared": ["tilt"], "bounds": {"tilt": (-50, 50)}, "models": 120}
    project = searched(truth, truth, receivers=well, **settings)
    shots = project.sources.assign(x=0.0)
    picks = pa.synthetic.synthetic_picks(truth, shots, well, ["P"], 5e-4)
    return project.replace(picks=picks, sources=shots)


def buried(truth=WEAK, lift=0, east=0, **settings):
    """The first event starts `lift` metres above its place and `east` metres from it."""
    usual = {"events": 4, "noise": 5e-4, "phases": ["P"]}
    made = survey(truth, truth.replace(epsilon=0, delta=0), SURFACE, **usual | settings)
    starts = made.sources.drop(columns="t0")
    starts.loc[0, ["x", "z"]] += [east, -lift]
    return made.project.replace(sources=starts)


SEARCHES = {
    "search-edge": lambda: searched(bounds={"epsilon": (0, 0.14)}),
    "search-not-converged": lambda: searched(models=100, batch=50, cells=25),
    "few-models": lambda: searched(models=200, batch=10, cells=1, shared=THOMSEN),
    "flat-marginal": lambda: searched(phases=["P", "SV"], shared=THOMSEN, models=1500),
    "several-peaks-marginal": tilted_either_way,
    "flat-mislocation": lambda: by_mislocation(start=TRUTH, shared=["epsilon", "gamma"]),
}
BURIED = {
    "depth-range": lambda: pa.invert_buried_array(buried(lift=100), depth_range=50),
    "depths-held": lambda: pa.invert_buried_array(buried(), depth_range=0),
    "epicentres": lambda: pa.invert_buried_array(buried(east=60)),
    "s-picks-unused": lambda: pa.invert_buried_array(buried(phases=["P", "SH"])),
    "linearised-not-converged": lambda: pa.invert_buried_array(
        buried(TRUTH, lift=250, max_iterations=1)
    ),
    "linearisation": lambda: pa.invert_buried_array(buried(TRUTH.replace(epsilon=0.3), noise=1e-4)),
}


@pytest.mark.parametrize("code", SEARCHES)
def test_a_trouble_of_a_search_is_said_once_by_its_code(code):
    assert codes(pa.invert(SEARCHES[code]())).count(code) == 1


@pytest.mark.parametrize("code", BURIED)
def test_a_trouble_of_a_buried_array_is_said_once_by_its_code(code):
    assert codes(BURIED[code]()).count(code) == 1


def test_a_map_of_mislocation_says_that_its_best_is_on_the_edge():
    assert codes(pa.invert(by_mislocation(bounds={"epsilon": (0, 0.14)}))).count("search-edge") == 1


@pytest.mark.parametrize("method", ["neighbourhood", "grid"])
def test_a_sound_search_has_no_findings(method):
    assert codes(pa.invert(searched(method=method))) == []


def test_a_map_of_mislocation_from_exact_picks_has_no_findings():
    assert codes(pa.invert(by_mislocation(noise=0))) == []


def test_a_buried_array_with_shots_has_no_findings():
    assert codes(pa.invert_buried_array(buried(shots=2))) == []


def test_the_command_writes_the_findings_of_a_buried_array_in_order(tmp_path):
    file = pa.io.write_project(buried(shots=2, phases=["P", "SH"]), tmp_path)
    written = written_codes("buried-array", file, "--depth-range", "0")
    assert written == ["depths-held", "s-picks-unused"]


def test_the_errors_of_a_map_of_mislocation_reach_the_best_fit_to_the_picks():
    found = pa.invert(by_mislocation()).parameters
    assert (abs(found["value"] - [0.15, 0.08]) < 2 * found["sigma"]).all()
