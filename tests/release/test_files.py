"""The files that each release wrote still open, by every route. `record.py` made them.

`project` gave `invert`. `calibrated` has that result's model, covariance and station terms, and
gave `locate`. `staged` has it as a prior.
"""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import pyanray as pa
from pyanray import io
from pyanray.cli import main

HERE = Path(__file__).parent
RELEASES = sorted(file.parent.name for file in HERE.glob("*/interface.txt"))
RESULTS = [("project", "invert"), ("calibrated", "locate")]
XYZ = ["x", "y", "z"]
TERMS = ["receiver", "phase", "term"]  # their sigma is an output only


@pytest.fixture(autouse=True, params=RELEASES)
def in_a_copy(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / request.param, tmp_path / "release"))


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def run(command):
    assert main([*command.split(), "-q"]) == 0


def assert_holds(table, file, columns=None):
    """Those columns of the file, or all of them, with their values."""
    expected = pd.read_csv(file, usecols=columns)
    found = table[expected.columns].reset_index(drop=True)
    assert_frame_equal(
        found, expected, check_dtype=False, check_categorical=False, rtol=1e-12, atol=0
    )


def assert_same_events(found, file):
    """To a tenth of the errors that the release gave them, which leaves shots no room."""
    expected = pd.read_csv(file)
    assert list(found["source"]) == list(expected["source"])
    assert list(found["status"]) == list(expected["status"])
    sigma = expected[["sigma_x", "sigma_y", "sigma_z"]].to_numpy()
    assert (abs(found[XYZ].to_numpy() - expected[XYZ].to_numpy()) <= sigma / 10).all()
    assert_allclose(found["t0"], expected["t0"], rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    "file",
    ["project/project.toml", "project/init.toml", "calibrated/project.toml", "staged/project.toml"],
)
def test_a_project_is_read_whole(file):
    project, document = pa.read_project(file), tomllib.loads(Path(file).read_text())
    assert project.name == document.pop("name")
    for part, name in document.pop("files").items():
        table = project.model.to_frame() if part == "model" else getattr(project, part)
        table = table.reset_index(names="parameter") if part == "covariance" else table
        assert_holds(table, Path(file).with_name(name), TERMS if part == "station_terms" else None)
    for section, settings in document.items():
        held = getattr(project, "pick_settings" if section == "picks" else section)
        assert json.loads(json.dumps({key: getattr(held, key) for key in settings})) == settings


def test_each_table_of_a_result_is_read_alone():
    assert_holds(pa.read_model("invert/model.csv").to_frame(), "invert/model.csv")
    covariance = io.read_covariance("invert/covariance.csv")
    assert_holds(covariance.reset_index(names="parameter"), "invert/covariance.csv")
    file = "invert/station_terms.csv"
    assert_holds(io.read_station_terms(file), file, TERMS)
    for file in ("invert/sources.csv", "locate/sources.csv"):
        assert_holds(io.read_sources(file), file, ["source", *XYZ, "t0", "kind"])


@pytest.mark.parametrize(("project", "folder"), RESULTS)
def test_a_result_is_read_whole(project, folder):
    saved = io.read_result(folder, pa.read_project(f"{project}/project.toml"))
    assert saved.summary == summary_of(folder)
    assert_holds(saved.sources, f"{folder}/sources.csv")
    assert_holds(saved.residuals, f"{folder}/residuals.csv")
    assert_holds(saved.model.to_frame(), "invert/model.csv")


def test_a_results_model_and_sources_give_its_residuals():
    run("times invert/model.csv invert/sources.csv project/receivers.csv -o times.csv")
    keys = ["source", "receiver", "phase"]
    table = (
        pd.read_csv("invert/residuals.csv")
        .merge(pd.read_csv("project/picks.csv"), on=keys)
        .merge(pd.read_csv("times.csv")[[*keys, "time"]], on=keys, suffixes=("", "_travelled"))
        .merge(pd.read_csv("invert/station_terms.csv"), on=keys[1:])
        .merge(pd.read_csv("invert/sources.csv")[["source", "t0"]])
    )
    assert len(table) == summary_of("invert")["picks"]
    predicted = table["t0"] + table["time_travelled"] + table["term"]
    assert_allclose(table["time"] - predicted, table["residual"], rtol=0, atol=1e-8)


def test_a_project_takes_its_files_from_a_result():
    text = Path("calibrated/project.toml").read_text()
    for name in ("model", "sources", "station_terms", "covariance"):
        text = text.replace(f'"{name}.csv"', f'"../invert/{name}.csv"')
        Path(f"calibrated/{name}.csv").unlink()
    Path("calibrated/project.toml").write_text(text)
    project = pa.read_project("calibrated/project.toml")
    located = pa.locate(project)
    assert_same_events(located.sources, "locate/sources.csv")
    events = located.sources["kind"] == "event"
    narrow = pa.locate(project.replace(covariance=None)).sources["sigma_y"]
    assert (located.sources["sigma_y"] > 1.2 * narrow)[events].all()


def test_a_folder_is_the_same_prior_as_the_one_in_a_project_file():
    written_out = pa.invert(pa.read_project("staged/project.toml")).parameters
    project = pa.read_project("project/project.toml").replace(previous="../invert")
    found, earlier = pa.invert(project).parameters, pd.read_csv("invert/parameters.csv")
    for column in ("start", "value", "sigma"):
        assert_allclose(found[column], written_out[column], rtol=1e-6)
    assert_allclose(found["start"], earlier["value"], rtol=1e-12)
    assert (found["sigma"] < earlier["sigma"]).all()


@pytest.mark.parametrize(("project", "folder"), RESULTS)
def test_a_new_result_replaces_the_old_and_agrees_with_it(project, folder, monkeypatch):
    monkeypatch.setattr(pa.plot, "report", lambda *_: "")  # slow, and tested elsewhere
    old = Path(shutil.copytree(folder, "old"))
    Path(folder, "notes.txt").write_text("mine")
    run(f"{folder} {project}/project.toml -o {folder}")
    was, now = summary_of(old), summary_of(folder)
    assert {path.name for path in Path(folder).iterdir()} == {*now["files"], "notes.txt"}
    assert set(now["files"]) >= {*was["files"], "report.html"}
    assert now.keys() >= was.keys()
    assert now["rms_final"] == pytest.approx(was["rms_final"], rel=0.01)
    for section, settings in was["settings"].items():
        assert {key: now["settings"][section][key] for key in settings} == settings
    for file in old.glob("*.csv"):
        assert set(pd.read_csv(Path(folder, file.name))) >= set(pd.read_csv(file)), file.name
    assert_same_events(pd.read_csv(f"{folder}/sources.csv"), old / "sources.csv")
    if folder == "invert":
        found, expected = pd.read_csv("invert/parameters.csv"), pd.read_csv(old / "parameters.csv")
        assert (abs(found["value"] - expected["value"]) < expected["sigma"] / 10).all()


def test_a_new_inversion_removes_the_table_that_it_has_no_use_for():
    project = pa.read_project("project/project.toml").replace(station_terms=False)
    io.write_result(pa.invert(project), "invert")
    assert not Path("invert/station_terms.csv").exists()
    assert {path.name for path in Path("invert").iterdir()} == set(summary_of("invert")["files"])


@pytest.mark.parametrize(("project", "folder"), RESULTS)
def test_a_result_is_exported_as_quakeml(project, folder):
    obspy = pytest.importorskip("obspy")
    run(f"export quakeml {project}/project.toml {folder} --epoch 2020-01-01 -o events.xml")
    origins = [event.preferred_origin() for event in obspy.read_events("events.xml")]
    found = [
        (each.latitude, each.longitude, each.depth, each.time - obspy.UTCDateTime(2020, 1, 1))
        for each in origins
    ]
    expected = pd.read_csv(f"{folder}/sources.csv")[["latitude", "longitude", "z", "t0"]]
    assert_allclose(found, expected, rtol=0, atol=1e-6)
    residuals = [arrival.time_residual for each in origins for arrival in each.arrivals]
    assert_allclose(sorted(residuals), sorted(pd.read_csv(f"{folder}/residuals.csv")["residual"]))


@pytest.mark.parametrize(("project", "folder"), RESULTS)
def test_a_result_is_exported_as_vtk(project, folder):
    run(f"export vtk {project}/project.toml {folder} -o vtk")
    expected = pd.read_csv(f"{folder}/sources.csv")[XYZ].to_numpy() * [1, 1, -1]
    words = Path("vtk/sources.vtk").read_text().partition("POINTS")[2].split()[2:]
    assert_allclose(np.array(words[: expected.size], float), expected.ravel(), rtol=0, atol=1e-3)
    assert f"LINES {summary_of(folder)['picks']} " in Path("vtk/rays.vtk").read_text()


def test_a_results_model_is_exported_for_nonlinloc():
    grid = "--x 0 400 --y 0 400 --step 100 --phases P"
    run(f"export nonlinloc project/project.toml --model invert/model.csv {grid} -o given")
    run(f"export nonlinloc calibrated/project.toml {grid} -o own")
    run(f"export nonlinloc project/project.toml {grid} -o start")
    given, own, start = (
        [file.read_bytes() for file in sorted(Path(folder).glob("*.time.buf"))]
        for folder in ("given", "own", "start")
    )
    assert len(given) == len(pd.read_csv("project/receivers.csv"))
    assert given == own != start


def test_a_3d_model_of_version_1_stands_in_a_project():
    file = HERE.parent / "io" / "model-version-1.npz"
    Path("three.toml").write_text(
        f"[files]\nmodel = '{file}'\nreceivers = 'project/receivers.csv'\n"
        "picks = 'project/picks.csv'\n[inversion]\nfree = []\n"
    )
    model = pa.read_project("three.toml").model
    with np.load(file) as archive:
        assert model.free_surface == archive["free_surface"]
        assert_array_equal(model.vp0, archive["layers/vp0"])
        assert_array_equal(model.interfaces[2].z, archive["interface/2/z"])
        assert_array_equal(model.grids[2].stiffness, archive["grid/2/stiffness"])
