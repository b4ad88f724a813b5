import json
import re
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support.seismograms import VP, VS, WELL, event_records, travel_times

import pyanray as pa
from pyanray import io
from pyanray.cli import main
from pyanray.errors import InputError
from pyanray.waveforms.arrivals import _stretches, detect, pick, sta_lta

ROOT = Path(__file__).parents[2]
SOURCE = np.array([300, 400, 1900.0])


def errors(picks, t0=0.15):
    (p, s), row = travel_times(SOURCE), picks["receiver"].str[1].astype(int)
    return picks["time"] - t0 - np.where(picks["phase"] == "P", p[row], s[row])


def test_sta_lta_is_a_ratio_of_running_means():
    trace = np.r_[np.ones(300), np.full(100, 3.0)] * (-1) ** np.arange(400)
    assert sta_lta(trace, 0.01, 0.1, 1)[[5, 299, 309]] == pytest.approx([1, 1, 9 / 1.8])


@pytest.mark.parametrize("snr", [8, 40])
def test_sigmas_hold_the_true_onsets_without_being_idle(snr):
    records = {str(n): event_records([(SOURCE, 0.15)], snr=snr, seed=n) for n in range(6)}
    picks = pick(records).picks
    miss = errors(picks) / picks["sigma"]
    assert len(picks) == 96
    assert (miss.abs() < 2).mean() >= 0.9
    assert 0.4 < np.sqrt((miss**2).mean()) < 1.3


@pytest.mark.parametrize("snr", [30, np.inf])
@pytest.mark.parametrize("shear", [0, 0.5, 10])
def test_phases_are_told_apart_whichever_is_stronger(snr, shear):
    result = pick(event_records([(SOURCE, 0.15)], snr=snr, shear=shear))
    assert len(result.picks) == (16 if shear else 8)
    assert errors(result.picks).abs().max() < 0.003
    assert any(each.code == "one-arrival" for each in result.warnings) == (shear == 0)


def test_noise_and_a_burst_at_one_station_are_no_event():
    records = event_records([], length=3)
    records[0].data[:, 2000:2050] *= 50
    result = pick(records)
    assert result.picks.empty
    assert "Nothing was detected" in result.warnings[0]
    assert result.warnings[0].code == "nothing-detected"
    assert len(detect(records, min_stations=1)) == 1


def test_a_burst_ahead_of_p_and_a_nodal_p_are_put_right_by_the_array():
    records = event_records([(SOURCE, 0.15)])
    records[2].data[:, 300:330] *= 15
    records[5].data[:, 400:700] = event_records([], seed=9)[0].data[:, :300]
    result = pick(records)
    assert errors(result.picks).abs().max() < 0.003
    assert list(result.records["status"]) == ["ok"] * 5 + ["no-p", "ok", "ok"]


def test_faulty_records_get_a_status_and_the_rest_are_picked():
    records = event_records([(SOURCE, 0.15)])
    records[0].data[0] = 7
    records[1].data[:2] = np.nan
    records[2].data[1, 700:720] = np.nan
    records[3].data[:, 700:800] = 0
    records[4] = records[4].cut(0, 0.1)
    records[5] = replace(records[5], data=records[5].data * np.nan, status="unequal-sampling")
    result = pick(records)
    faults = "dead-component missing-component gap gap outside-record unequal-sampling ok ok"
    assert list(result.records["status"]) == faults.split()
    assert set(result.picks["receiver"]) == {"R0", "R1", "R6", "R7"}
    assert set(result.picks.dropna()["receiver"]) == {"R6", "R7"}
    assert errors(result.picks).abs().max() < 0.003


def test_files_read_in_stretches_give_the_picks_of_the_whole(tmp_path, monkeypatch):
    events = [(SOURCE, t0) for t0 in (0.3, 2.62, 4.1, 5.5)]
    records = event_records(events, length=6.5, start="2020-01-01")
    for number, span in enumerate([(0, 4.2495), (4.25, 7)]):
        io.write_waveforms([each.cut(*span) for each in records], tmp_path / f"{number}.mseed")
    whole = pick(records, duration=0.46).picks
    monkeypatch.setattr(_stretches, "_SAMPLES_AT_ONCE", 1)
    parts = pick(io.WaveformFiles(tmp_path), duration=0.46).picks
    assert len(whole) == len(parts) == 64
    assert (whole["time"] - parts["time"]).abs().max() < pd.Timedelta(1, "ms")


@pytest.mark.parametrize(
    "bad",
    [{"band": (50, 5)}, {"band": (2e3, 3e3)}, {"sta": 1e-4}, {"threshold": 99}, {"duration": -1}],
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        pick(event_records([]), **bad)


def test_the_command_writes_picks_that_locate_the_event(tmp_path, capsys):
    folder, output = tmp_path / "data", tmp_path / "picks.csv"
    io.write_waveforms(event_records([(SOURCE, 0.15)], start="2020-01-01"), folder / "a.mseed")
    (folder / "b.mseed").write_bytes((folder / "a.mseed").read_bytes()[:300])
    more = ["--statuses", tmp_path / "statuses.csv", "--plot", tmp_path / "picks.png"]
    assert main(["pick", *map(str, [folder, "-o", output, *more])]) == 0
    assert "b.mseed" in capsys.readouterr().err
    assert (tmp_path / "picks.png").read_bytes().startswith(b"\x89PNG")
    model = pa.LayeredModel(top=0, vp0=VP, vs0=VS)
    found = pa.locate(pa.Project(model=model, receivers=WELL, picks=io.read_picks(output))).sources
    assert np.linalg.norm(found[["x", "y", "z"]].to_numpy() - SOURCE) < 15
    assert main(["pick", str(folder), "-o", str(folder / "a.mseed")]) == 2


def test_the_python_of_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "docs/waveforms.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    plt.close("all")
    assert names["tools"]["azimuth"].to_numpy() == pytest.approx(90, abs=3)
    assert names["picks"]["azimuth"].median() == pytest.approx(36.9, abs=3)


def test_the_icequake_agrees_with_its_published_picks(public_data):
    folder = public_data / "rutford"
    picks = pick(io.WaveformFiles(folder / "20090121042007_raw_6s.mseed").by_source()).picks
    seconds = (picks["time"] - pd.Timestamp("2009-01-21T04:20Z")).dt.total_seconds()
    ours = dict(zip(zip(picks["receiver"], picks["phase"], strict=True), seconds, strict=True))
    rows = map(str.split, re.findall(r"(?m)^ST\d\d .*", next(folder.glob("*.hyp")).read_text()))
    misses = [
        abs(ours.get((row[0], row[4]), np.inf) - float(row[8])) / float(row[10]) for row in rows
    ]
    assert sum(miss < 1 for miss in misses) >= 14


@pytest.mark.slow
def test_toc2me_gives_the_headers_picks_and_orientations(public_data, tmp_path, monkeypatch):
    arguments = ["", "-o", str(tmp_path), "--data", str(public_data / "toc2me")]
    monkeypatch.setattr(sys, "argv", arguments)
    runpy.run_path(str(ROOT / "examples/toc2me/waveforms.py"), run_name="__main__")
    results = json.loads((tmp_path / "waveforms/results.json").read_text())
    assert min(results[phase]["within_30_ms"] for phase in "PS") >= 48
    assert results["orientations"]["ok"] >= 50
