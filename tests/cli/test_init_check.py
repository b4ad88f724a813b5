"""`pyanray init`, `check` and `export`."""

import re
from pathlib import Path

import pytest
from support.surveys import survey, wells

import pyanray as pa
from pyanray import io
from pyanray.cli import main
from pyanray.survey._coordinates import Coordinates

PROJECT = survey(shots=2, events=2, phases=("P", "SH")).project
HERE = Coordinates((54.34, -117.24))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    io.write_model(PROJECT.model, "my data/a.csv")
    io.write_table(PROJECT.picks, "my data/b.csv")
    for name, table in (("c.txt", PROJECT.receivers), ("d.csv", PROJECT.sources)):
        io.write_table(HERE.with_geographic(table).drop(columns=["x", "y"]), f"my data/{name}")
    Path("my data/notes.txt").write_text("Recorded in May.\n")
    return Path("my data")


@pytest.mark.slow
def test_from_a_folder_of_files_to_every_export(folder, capsys):
    assert main(["init", str(folder), "-o", "jobs/one/p.toml"]) == 0
    project = "jobs/one/p.toml"
    assert 'picks = "../../my data/b.csv"' in Path(project).read_text()
    assert pa.read_project(project).coordinates == HERE
    assert main(["check", project]) == 0
    assert "is valid, with 0 warnings" in capsys.readouterr().out
    assert Path("jobs/one/p-geometry.png").read_bytes().startswith(b"\x89PNG")

    io.write_result(result := pa.locate(pa.read_project(project)), "out")
    assert main(["export", "quakeml", project, "out", "-o", "e.xml", "--epoch", "2020-01-01"]) == 0
    assert io.read_sources("e.xml", coordinates=HERE)["x"].tolist() == pytest.approx(
        result.sources["x"].tolist(), abs=1e-6
    )
    assert main(["export", "vtk", project, "out", "-o", "vtk"]) == 0
    assert "residual 1 240 double" in Path("vtk/rays.vtk").read_text()
    box = ["--x", "-100", "100", "--y", "0", "100", "--z", "600", "800", "--step", "100"]
    assert main(["export", "nonlinloc", project, "-o", "time", *box]) == 0
    assert len(list(Path("time").glob("pyanray.SH.*.time.buf"))) == 30


def test_init_never_overwrites_or_guesses(folder, capsys):
    (folder / "e.csv").write_text((folder / "b.csv").read_text())
    assert main(["init", str(folder)]) == 2
    assert "b.csv, e.csv could each be the picks; choose with --picks" in capsys.readouterr().err
    assert not (folder / "project.toml").exists()
    command = ["init", str(folder), "--picks", str(folder / "e.csv")]
    assert (main(command), main(command)) == (0, 2)
    assert "exists already" in capsys.readouterr().err
    text = (folder / "project.toml").read_text()
    (folder / "project.toml").write_text(re.sub(r"(?m)^# (?=layers|priors|z = \[|side)", "", text))
    assert pa.read_project(folder / "project.toml").location.side == 120


def test_check_refuses_a_bad_project_in_one_line(folder, capsys):
    io.init_project(folder)
    (folder / "a.csv").write_text("top,vp0,vs0\n0,fast,1\n")
    assert main(["check", str(folder / "project.toml")]) == 2
    assert re.fullmatch(r"pyanray: error: .*a.csv, line 2: .*\n", capsys.readouterr().err)
    assert not list(folder.glob("*.png"))


def blunders():
    receivers, sources, picks = PROJECT.receivers, PROJECT.sources, PROJECT.picks
    degrees = HERE.with_geographic(receivers)
    in_km = receivers.assign(**{axis: receivers[axis] / 1e3 for axis in "xyz"})
    return {
        ("coordinates-in-degrees", "look like degrees"): {
            "receivers": receivers.assign(x=degrees.longitude, y=degrees.latitude)
        },
        ("lengths-in-km", "If that is km"): {"receivers": in_km},
        ("depth-sign", "All sources lie above"): {"sources": sources.assign(z=-sources["z"])},
        ("depth-sign", "All receivers lie above"): {
            "receivers": receivers.assign(z=-receivers["z"])
        },
        ("model-misfit", "misses the shots' picks"): {
            "picks": picks.assign(time=1e3 * picks["time"])
        },
        ("few-picks", "10 receivers with no picks"): {
            "receivers": wells((-300, -200), (350, -150), (20, 400), (0, 0))
        },
        ("s-before-p", "S comes before P"): {"picks": picks.assign(time=-picks["time"])},
    }


@pytest.mark.parametrize(("code", "message"), blunders())
def test_check_sees_a_blunder(code, message):
    warnings = io.check_project(PROJECT.replace(**blunders()[code, message])).warnings
    assert [warning.code for warning in warnings if message in warning] == [code]


def test_times_puts_both_tables_on_one_map(folder):
    tables = [str(folder / name) for name in ("a.csv", "d.csv", "c.txt")]
    assert main(["times", *tables, "--phases", "P", "-o", "t.csv"]) == 0
    ends = PROJECT.survey.positions[:2], PROJECT.survey.receivers
    expected = pa.trace(PROJECT.model, *ends).time.ravel()
    assert io.read_picks("t.csv")["time"].to_numpy() == pytest.approx(expected, abs=1e-9)


def test_the_python_of_the_page_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    written, sources = io.read_sources("events.xml"), names["result"].sources
    for column in ("latitude", "longitude"):
        assert written[column].tolist() == sources[column].tolist()
    assert names["project"].replace(sources=sources).coordinates.origin == (59.5, -122)
