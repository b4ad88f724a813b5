import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyanray as pa
from pyanray.cli import main
from pyanray.waveforms.synthetics import double_couple, explosion, seismograms

MODEL = "top,vp0,vs0,epsilon,gamma,density\n0,3400,1900,0.1,0.2,2500\n600,4000,2300,0,0.1,2600\n"
POINTS = [[0, 0, 100], [400, 0, 250], [0, 400, 300], [400, 400, 50], [200, -100, 400]]
SOURCES = (
    "source,x,y,z,t0,kind,strike,dip,rake,magnitude\n"
    "shot,100,100,500,{},shot,,,,\nE.1,250,150,450,{},,10,80,-20,3\n"
)


@pytest.fixture(autouse=True)
def survey(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.csv").write_text(MODEL)
    Path("sources.csv").write_text(SOURCES.format(10, 20))
    table = pd.DataFrame(POINTS, columns=[*"xyz"]).assign(receiver=[*"ABCDE"])
    table.to_csv("receivers.csv", index=False)


def run(*options):
    return main(["synthetics", "model.csv", "sources.csv", "receivers.csv", "-o", "out", *options])


@pytest.mark.parametrize("origins", [(10, 20), ("2020-01-01T00:00:10Z", "2020-01-01T00:00:20.25Z")])
def test_the_files_hold_pythons_records_and_the_picks_find_them_and_locate(origins):
    Path("sources.csv").write_text(SOURCES.format(*origins))
    assert run("--start", "-0.05") == 0
    model, picks = pa.read_model("model.csv"), pa.io.read_picks("out/picks.csv")
    files = pa.io.WaveformFiles("out")
    for source, point, tensor in (
        ("shot", [100, 100, 500], explosion()),
        ("E.1", [250, 150, 450], double_couple(10, 80, -20, 10**13.6)),
    ):
        time = picks.query("source == @source and receiver == 'A' and phase == 'P'")["time"].item()
        time = time.tz_localize("UTC") if getattr(time, "tz", "") is None else time
        expected = seismograms(model, point, POINTS, tensor, start=-0.05)[0]
        whole = pa.io.read_waveforms(f"out/{source}.mseed")[0]
        np.testing.assert_allclose(whole.data, expected.data, rtol=1e-9, atol=1e-25)
        assert len(files.records(source, time, time)) == 5
        early = np.linalg.norm(whole.cut(0, whole.offset(time) + 0.02).data, axis=0)
        assert early.argmax() * whole.interval == pytest.approx(whole.offset(time), abs=0.00026)

    sources = pa.io.read_sources("out/sources.csv")
    sources.loc[sources["kind"] == "event", [*"xyz"]] = np.nan
    found = pa.locate(pa.Project(model, pa.io.read_receivers("receivers.csv"), picks, sources))
    np.testing.assert_allclose(found.sources[[*"xyz"]].iloc[1], [250, 150, 450], atol=0.01)
    assert found.residuals["residual"].abs().max() < 1e-6


def test_options_are_used_and_recorded_and_an_earlier_runs_records_go():
    assert run() == 0
    Path("sources.csv").write_text("source,x,y,z\nnew,100,100,500\n")
    Path("pulse.csv").write_text("amplitude\n0\n1\n-1\n0\n")
    tensor = ["--moment-tensor", *"123456"]
    assert run(*tensor, "--phases", "p,1:P-1:SV", "--wavelet", "pulse.csv", "--snr", "9") == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["mechanisms"] == {"new": [[1, 6, 5], [6, 2, 4], [5, 4, 3]]}
    assert (summary["settings"]["snr"], summary["settings"]["wavelet"]) == (9, [0, 1, -1, 0])
    assert summary["pyanray"]
    assert set(pd.read_csv("out/arrivals.csv")["phase"]) == {"P", "1:P 1:SV"}
    assert [path.name for path in Path("out").glob("*.mseed")] == ["new.mseed"]


def test_a_receiver_with_no_record_and_a_model_with_no_density_are_reported(capsys):
    Path("model.csv").write_text("top,vp0,vs0\n0,3400,1900\n")
    Path("sources.csv").write_text("source,x,y,z\nE,0,0,100\n")
    assert run() == 0
    said = capsys.readouterr().err
    assert "1 at-source" in said
    assert "2500 kg/m3" in said
    assert pd.read_csv("out/statuses.csv")["status"].tolist() == ["at-source", *["ok"] * 4]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("../E,1,2,3,,,", "cannot name a file"),
        ("e,1,2,3,,,\nE,1,2,3,,,", "duplicate"),
        ("1,1,2,3,,,\n1.5,1,2,3,,,", "records of others"),
        ("out,1,2,3,,,\nE,1,2,3,,,", "records of others"),
        ("E,1,2,3,10,,", "all of strike, dip and rake"),
        ("E,1,2,3,10,120,0", "line 2: strike, dip and rake must"),
        ("E,1,2,,,,", "z is blank"),
    ],
)
def test_bad_sources_are_named_and_nothing_is_written(rows, message, capsys):
    Path("sources.csv").write_text(f"source,x,y,z,strike,dip,rake\n{rows}\n")
    assert run() == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_the_python_of_the_manual_runs():
    page = (Path(__file__).parents[2] / "docs" / "synthetics.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert {record.status for record in names["records"] + names["cusp"]} == {"ok"}
    assert len(names["made"].picks) == 3
