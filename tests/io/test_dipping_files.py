"""Dipping beds in model files, exports and commands."""

import numpy as np
import pandas as pd
import pytest
from nllgrid import NLLGrid
from support.dipping import SHALES, as_model3d, dipping
from support.surveys import SHALE, THREE_WELLS, XYZ, survey

import pyanray as pa
from pyanray import anray, io
from pyanray.cli import main

DIPPING = dipping(SHALE)


@pytest.mark.parametrize(
    "text",
    [
        "top,vp0,vs0,dip,dip_azimuth,top_x,top_y\n0,3000,1500,4,120,304.8,0\n9,4000,2000,,,,\n",
        "Top;Vp;Vs;Dip (°);Dip direction;Top X (ft);Top northing (ft)\n"
        "0;3000;1500;4;120;1000;0\n9;4000;2000;4;120;1000;0\n",
    ],
)
def test_a_model_file_gives_the_dip_once_or_on_every_row(tmp_path, text):
    (file := tmp_path / "model.csv").write_text(text, encoding="utf-8")
    model = pa.read_model(file)
    assert (model.dip, model.dip_azimuth, model.top_x, model.top_y) == (4, 120, 304.8, 0)
    assert model.top.tolist() == [0, 9]


def test_a_second_dip_is_refused_with_its_line(tmp_path):
    table = DIPPING.to_frame().assign(dip=[12, 13])
    table.to_csv(file := tmp_path / "model.csv", index=False)
    with pytest.raises(pa.InputError, match=r"line 3: layer 2: dip = 13 is not the 12 of layer 1"):
        pa.read_model(file)


@pytest.mark.parametrize("model", [DIPPING, pa.Model3D(DIPPING, free_surface=True)])
def test_a_written_project_keeps_the_dip(tmp_path, model):
    project = survey(events=1).project.replace(model=model)
    assert io.read_project(io.write_project(project, tmp_path)).model == model


def test_the_commands_trace_and_describe_the_dip(tmp_path, monkeypatch, capsys):
    made = survey(DIPPING, shots=2, events=1)
    file = io.write_project(made.project, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main(["times", "model.csv", "sources.csv", "receivers.csv", "-o", "times.csv"]) == 0
    table = pd.read_csv("times.csv").query("phase == 'P' and source == 's0'")
    shot = pa.trace(as_model3d(DIPPING), made.sources[XYZ][:1], THREE_WELLS[XYZ], engine="shooting")
    is_direct = (table["kind"] == "direct").to_numpy()
    np.testing.assert_allclose(table["time"][is_direct], shot.time[0, is_direct], atol=1e-8)
    assert main(["check", str(file)]) == 0
    assert "dip 12 degrees toward 115" in (printed := capsys.readouterr().out)
    assert "0 warnings" in printed


def test_check_doubts_tops_that_are_measured_far_away():
    project = survey(events=1).project.replace(model=dipping(SHALE, 0.001, top_x=5e5))
    assert "tops-far" in [warning.code for warning in io.check_project(project).warnings]


def test_a_receiver_is_in_the_water_only_above_the_dipping_floor():
    sea = dipping(pa.LayeredModel([0, 380], [1500, 3500], [0, 1900]), 10, 90, 350, 0)
    project = survey(events=1).project
    project.replace(model=sea)
    with pytest.raises(pa.InputError, match="lies in a fluid"):
        project.replace(model=sea.replace(top_x=0))


def test_nonlinloc_gets_3d_grids(tmp_path):
    box = {"x": (-100, 100), "y": (0, 150), "z": (600, 850), "step": 50}
    io.write_nonlinloc_grids(DIPPING, THREE_WELLS[:1], tmp_path, phases=["P"], **box)
    grid = NLLGrid(str(tmp_path / "pyanray.P.r0.time"))
    wanted = pa.trace(DIPPING, THREE_WELLS[XYZ][:1], [50, 100, 650]).time
    assert grid.type == "TIME"
    assert grid.array[3, 2, 1] == pytest.approx(wanted[0, 0], rel=1e-6)


def test_vtk_draws_the_planes(tmp_path):
    io.write_vtk(survey(events=1).project.replace(model=DIPPING), tmp_path, max_rays=0)
    text = (tmp_path / "model.vtk").read_text().partition("POINTS")[2]
    x, y, up = np.array([line.split() for line in text.splitlines()[1:17]], float)[4:8].T
    np.testing.assert_allclose(-up, as_model3d(DIPPING).interfaces[2].depth(x, y), atol=1e-4)


def test_an_anray_deck_holds_a_dip_if_the_order_of_its_nodes_cannot_matter():
    with pytest.raises(pa.InputError, match="whether x or y varies fastest"):
        anray.DeckModel.from_model(dipping(SHALES), x=(-1, 1), y=(-1, 1), bottom=3)
    model = dipping(SHALES, dip_azimuth=45)
    written = anray.DeckModel.from_model(model, x=(-1, 1), y=(-1, 1), bottom=3).to_model()
    ends = [0, 0, 800], [[300, 200, 100], [-200, 100, 400]]
    wanted = pa.trace(model, *ends, arrivals="direct").time
    np.testing.assert_allclose(pa.trace(written, *ends).time, wanted, rtol=0, atol=1e-8)


def test_a_deck_runs_in_dipping_beds_as_between_dipping_planes():
    model = dipping(SHALES)
    waves = [anray.Wave([(2, kind), (1, kind)]) for kind in (3, 1)]
    profile = anray.EvenProfile(2, 0.2, 0.2, 0.4)
    deck = anray.Deck(None, [anray.RunBlock((0, 0, 0.45), waves, profile, mdim=2)])
    planes = as_model3d(model)
    found, wanted = (anray.run(deck, each).table.select_dtypes(float) for each in (model, planes))
    assert len(found) == 4
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-6)
