import json
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from support.media import REFERENCE
from support.surveys import XYZ, survey, wells

import pyanray as pa
from pyanray.cli import main

PROJECT = """[files]
model = "model.csv"
receivers = "receivers.csv"
picks = "picks.csv"
sources = "sources.csv"

[picks]
sigma = 0.001
t0 = "mean"

[inversion]
free = ["epsilon", "delta", "gamma"]

[fractures]
strike = 45
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    pa.io.write_project(survey(shots=1, events=3, noise=3e-4).project, tmp_path)
    (tmp_path / "project.toml").write_text(PROJECT)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_demo_writes_a_project_whose_inversion_is_its_result(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path)]) == 0
    assert "truth" in capsys.readouterr().out
    result = tmp_path / "result"
    summary = json.loads((result / "summary.json").read_text())
    assert summary["converged"]
    assert summary["rms_final"] < 0.0005 < summary["rms_initial"]
    assert len(pd.read_csv(tmp_path / "receivers.csv")) == 31
    assert pd.read_csv(result / "sources.csv").kind.value_counts().tolist() == [13, 3]
    assert list(pd.read_csv(result / "parameters.csv"))[:5] == [
        "layer",
        "parameter",
        "start",
        "value",
        "sigma",
    ]
    assert list(pd.read_csv(result / "residuals.csv"))[:4] == [
        "source",
        "receiver",
        "phase",
        "residual",
    ]

    assert main(["invert", str(tmp_path / "project.toml"), "-o", str(tmp_path / "again")]) == 0
    assert pa.read_model(tmp_path / "again" / "model.csv") == pa.read_model(result / "model.csv")


def test_outputs_are_inputs(folder):
    assert main(["invert", "project.toml", "-o", "out"]) == 0
    (folder / "next.toml").write_text(re.sub('"(model|sources)', r'"out/\1', PROJECT))
    assert main(["locate", "next.toml", "-o", "located"]) == 0
    before, after = pd.read_csv("out/sources.csv"), pd.read_csv("located/sources.csv")
    assert ",".join(after).startswith("source,x,y,z,t0,rms,sigma_x,sigma_y,sigma_z,status")
    np.testing.assert_allclose(before[XYZ], after[XYZ], atol=0.01)
    assert (
        main(["times", "out/model.csv", "out/sources.csv", "receivers.csv", "-o", "picks.csv"]) == 0
    )
    assert len(pa.read_project("project.toml").picks) == 4 * 30 * 3


def test_times_has_a_row_for_each_arrival_at_full_precision(folder):
    (folder / "s.csv").write_text("source,x,y,z\n007,0,0,500\n")
    (folder / "r.csv").write_text("receiver,x,y,z\nnear,340,0,0\nfar,400,0,0\n")
    model = REFERENCE / "layered" / "triplication" / "model.csv"
    assert (
        main(
            [
                "times",
                str(model),
                "s.csv",
                "r.csv",
                "--phases",
                "sv",
                "--arrivals",
                "all",
                "-o",
                "t.csv",
            ]
        )
        == 0
    )
    table = pd.read_csv("t.csv", dtype=str)
    assert table.drop(columns="time").iloc[0].tolist() == ["007", "near", "SV", "direct"]
    far = pa.trace(pa.read_model(model), [0, 0, 500], [400, 0, 0], "SV", arrivals="all").time
    assert [float(time) for time in table.time[table.receiver == "far"]] == far.ravel().tolist()


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        ("picks.csv", "s0,r1,P", "s0,r99,P", r"picks.csv, line 5: unknown receiver 'r99'"),
        ("picks.csv", "s0,r1,P", "s0,r0,P", r"picks.csv, line 5: .* duplicate of line 2"),
        ("picks.csv", "s0,r1,P", "s0,r1,X", r"picks.csv, line 5: unknown phase 'X'"),
        ("picks.csv", r"(s0,r1,P,).*", r"\g<1>-12345", r"line 5: .* marks a missing pick"),
        ("picks.csv", r"(s0,r1,P,).*", r"\g<1>-1", r"line 5: .* marks a missing pick"),
        ("picks.csv", r"(s0,r1,P,).*", r"\1", r"line 5: time is blank"),
        ("picks.csv", r"time\n(.*)", r"time,sigma\n\1,-1", r"line 2: sigma = -1 must be positive"),
        ("picks.csv", "phase", "wave", r"picks.csv, line 1: the column 'phase' is missing"),
        ("picks.csv", r"(?s)s0,r1,P.*", "", r"picks.csv: too few picks"),
        ("receivers.csv", ",r1\n", ",r0\n", r"receivers.csv, line 3: .* duplicate of line 2"),
        ("receivers.csv", ",z,", ",height,", r"the column 'z' is missing"),
        ("sources.csv", r"\n[^,]*", "\n", r"sources.csv, line 2: a shot needs x, y and z"),
        ("model.csv", "3500.0,1900.0", "3.5,1.9", r"model.csv, line 2: .* km/s"),
        ("model.csv", "0.05", "-0.5", r"model.csv, line 3: layer 2: delta"),
        ("project.toml", "sigma", "sigam", r"project.toml, line 8: .*did you mean 'sigma'"),
        ("project.toml", "free", "loss", r"line 12: .*belongs under \[picks\]"),
        ("project.toml", '"mean"', '"median"', r"project.toml, line 9: t0: 'median'"),
        ("project.toml", '"delta"', '"detla"', r"project.toml, line 12: .*'delta'"),
        ("project.toml", "0.001", '"1 ms"', r"project.toml, line 8: sigma"),
        ("project.toml", r"\[inversion", "[invertion", r"line 11: .*did you mean 'inversion'"),
        ("project.toml", r"\n\[frac", "bounds.gamma = [1, 0]\n[frac", r"line 13: bounds.gamma"),
        ("project.toml", r"\n\[frac", "layers = ['Evie']\n[frac", r"line 13: .*no layer 'Evie'"),
        ("project.toml", "picks.csv", "pick.csv", r"project.toml, line 4: .*no file"),
        ("project.toml", '"model.csv"', "model.csv", r"project.toml, line 2: is not valid TOML"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(
    folder, capsys, file, pattern, replacement, message
):
    (folder / file).write_text(re.sub(pattern, replacement, (folder / file).read_text(), count=1))
    assert main(["invert", "project.toml", "-o", "out"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(message, line)
    assert not (folder / "out").exists()


@pytest.mark.parametrize(
    "command",
    [
        "invert project.toml -o .",
        "locate project.toml -o .",
        "locate project.toml -o model.csv/deeper",
        "times model.csv sources.csv receivers.csv -o model.csv",
        "demo -o .",
    ],
)
def test_no_command_overwrites_an_input(folder, command):
    before = contents(folder)
    assert main(command.split()) == 2
    assert contents(folder) == before


def test_the_report_stands_alone_and_keeps_text_as_text():
    hostile = '<script>alert("$\\oops$")</script> {{ 7 * 7 }} 頁岩'
    made = survey(receivers=wells((-400, 400)), shots=1, events=2)
    project = made.project.replace(
        name=hostile,
        model=made.model.replace(name=hostile),
        picks=made.project.picks.replace("s1", hostile),
    )
    tags, links, texts = set(), [], []

    class Reader(HTMLParser):
        handle_data = texts.append

        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for key, value in attributes if key in ("src", "href"))

    Reader().feed(pa.plot.report(pa.invert(project)))
    assert not tags & {"script", "link"}
    assert [link[:15] for link in links] == ["data:image/png;"] * 5
    assert sum(hostile in text for text in texts) >= 4
    assert any("single vertical well" in text for text in texts)


def test_plots_draw_on_the_axes_that_they_are_given():
    from matplotlib.figure import Figure

    result = pa.invert(survey(shots=1, events=2, noise=3e-4).project)
    for name in ("map_view", "section", "misfit", "residuals", "correlation"):
        ax = Figure().subplots()
        assert getattr(pa.plot, name)(result, ax) is ax
        assert ax.has_data()
    ax = pa.plot.profile(result, "gamma", Figure().subplots())
    assert set(ax.lines[0].get_xdata()) == set(result.model.gamma)
    assert ax.yaxis_inverted()


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "pyanray", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "invert" in run.stdout
    assert not re.search(r"\| +(numpy|pandas|matplotlib)$", run.stderr, re.MULTILINE)


def test_the_demo_replaces_its_own_files_but_not_edited_ones(tmp_path):
    assert [main(["demo", "-q", "--seed", seed, "-o", str(tmp_path)]) for seed in "12"] == [0, 0]
    with (tmp_path / "picks.csv").open("a") as picks:
        picks.write("mine,A01,P,1\n")
    assert main(["demo", "-o", str(tmp_path)]) == 2


def test_a_new_inversion_leaves_no_file_of_the_old_one(folder):
    (folder / "terms.toml").write_text(PROJECT.replace("free", "station_terms = true\nfree"))
    for project, has_terms in (("terms.toml", True), ("project.toml", False)):
        assert main(["invert", project, "-o", "out"]) == 0
        assert (folder / "out" / "station_terms.csv").exists() == has_terms


def test_times_keeps_a_row_for_a_receiver_that_is_not_reached(folder, capsys):
    (folder / "m.csv").write_text("top,vp0,vs0,vp0_bottom\n0,2500,1000,3600\n400,2000,1000,\n")
    (folder / "s.csv").write_text("source,x,y,z\ns,0,0,10\n")
    (folder / "r.csv").write_text("receiver,x,y,z\nnear,340,0,10\nfar,9000,0,10\n")
    assert (
        main(
            [
                "times",
                "m.csv",
                "s.csv",
                "r.csv",
                "--phases",
                "P",
                "--engine",
                "shooting",
                "-o",
                "t.csv",
            ]
        )
        == 0
    )
    assert pd.read_csv("t.csv").kind.tolist() == ["turning", "shadow"]
    assert "1 shadow" in capsys.readouterr().err


def test_outputs_record_the_version_and_the_settings(tmp_path):
    project = pa.io.write_project(pa.synthetic.horn_river(n_events=1).project, tmp_path)
    tables = [str(tmp_path / f"{name}.csv") for name in ("model", "sources", "receivers")]
    assert main(["locate", str(project), "-q", "-o", str(tmp_path / "out")]) == 0
    tables[1] = str(tmp_path / "out" / "sources.csv")
    assert main(["times", *tables, "--phases", "sh", "-q", "-o", str(tmp_path / "t.csv")]) == 0
    summary, beside = (
        json.loads((tmp_path / name).read_text()) for name in ("out/summary.json", "t.csv.json")
    )
    assert summary["pyanray"] == beside["pyanray"] == pa.__version__
    assert summary["settings"]["picks"]["sigma"] == 0.0005
    assert (beside["settings"]["model"], beside["settings"]["phases"]) == ("model.csv", ["SH"])


def test_a_missing_extra_gives_its_install_command(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "obspy", None)
    (tmp_path / "a.mseed").write_bytes(b"0")
    assert main(["pick", str(tmp_path / "a.mseed"), "-o", str(tmp_path / "picks.csv")]) == 2
    assert 'pip install "pyanray[obspy]"' in capsys.readouterr().err
