"""Files as other programs write them, and waves at the limits of the method."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pandas as pd
import pytest
from support.split_waves import BAND, INTERVAL, apart, record, split

from pyanray import io
from pyanray.cli import main
from pyanray.waveforms import SplittingSettings, measure_records, measure_splitting

SETTINGS = SplittingSettings((0.46, 0.6), 0.03, BAND)
START = obspy.UTCDateTime(2021, 3, 4)


def traces(fast, letters="ENZ", **header):
    rows = record("A", fast, polarisation=fast + 40).data.astype(np.float32)
    header = {"station": "A", "delta": INTERVAL, "starttime": START} | header
    return [
        obspy.Trace(row, header | {"channel": f"HH{letter}"})
        for row, letter in zip(rows, letters, strict=True)
    ]


def write_sac(some, pattern):
    for trace in some:
        path = Path(str(pattern).replace("?", trace.stats.channel[-1]))
        path.parent.mkdir(exist_ok=True)
        trace.write(str(path), "SAC")


def test_the_python_of_the_splitting_page_runs():
    page, names = (Path(__file__).parents[2] / "docs/splitting.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    plt.close("all")
    assert apart(names["found"].fast, 60) < 3
    assert names["table"]["delay"][0] == pytest.approx(names["found"].delay)


@pytest.mark.parametrize("noise", [0, 1e-4, 1e-3])
def test_the_errors_of_a_very_short_delay_span_its_thin_valley(noise):
    rng = np.random.default_rng(0)
    for fast in (-45, 10, 77):
        waves = split(fast, 0.0004, fast + 40) + noise * rng.normal(size=(2, 1000))
        found = measure_splitting(waves, INTERVAL, SETTINGS)
        assert apart(found.fast, fast) < 4 * found.fast_sigma + 0.5
        assert abs(found.delay - 0.0004) < 4 * found.delay_sigma + 4e-6


def test_two_waves_further_apart_than_the_greatest_delay_are_no_null():
    (row,) = measure_records([record("A", delay=0.06)], SETTINGS).itertuples()
    assert row.status != "null-result"
    assert not row.accepted


def test_zeros_in_a_noisy_trace_are_a_gap():
    spoiled = record("A")
    spoiled.data[0, 495:525] = 0
    assert measure_records([spoiled], SETTINGS)["status"][0] == "gap"


@pytest.mark.parametrize(("end", "status"), [(1, "ok"), (1.002, "outside-record")])
def test_a_window_may_end_at_the_records_duration(end, status):
    settings = SplittingSettings((0, end), 0.03, BAND)
    assert measure_records([record("A")], settings)["status"][0] == status


@pytest.mark.parametrize("interval", [1 / 3000, 1 / 16000, 0.0003, 2.5])
def test_sac_keeps_its_sampling_rate(tmp_path, interval):
    write_sac(traces(30, delta=interval), tmp_path / "?.sac")
    files, start = io.WaveformFiles(tmp_path), pd.Timestamp(START.datetime, tz="UTC")
    (whole,) = files.read()
    (part,) = files.records(
        "", start + pd.Timedelta(900 * interval, "s"), start + pd.Timedelta("1h")
    )
    assert whole.interval == pytest.approx(interval, rel=1e-12)
    assert (part.data == whole.data[:, 900:]).all()


@pytest.mark.parametrize("apart_by", [0, 2])
@pytest.mark.parametrize("pattern", ["ev{}/A_?.sac", "ev{}_A_?.sac", "A.ev{}.HH?.sac"])
def test_events_in_sac_files_stay_apart(tmp_path, pattern, apart_by):
    for event in (1, 2):
        some = traces(30 * event, starttime=START + apart_by * event)
        write_sac(some, tmp_path / pattern.format(event))
    table = measure_records(io.WaveformFiles(tmp_path).each(), SETTINGS)
    assert table["fast"].tolist() == pytest.approx([30, 60], abs=1)


@pytest.mark.parametrize("incidence", [{}, {"cmpinc": 0}])
def test_a_horizontal_needs_only_its_azimuth(tmp_path, incidence):
    some = traces(30, "21Z")
    for trace, azimuth in zip(some, (115, 25), strict=False):
        trace.stats.sac = {"cmpaz": azimuth} | incidence
    write_sac(some, tmp_path / "?.sac")
    assert apart(measure_records(io.read_waveforms(tmp_path), SETTINGS)["fast"][0], 55) < 1


def test_a_checkpoint_among_the_records_does_not_change_their_fingerprint(tmp_path):
    io.write_waveforms([record("A")], tmp_path / "a.mseed")
    before = repr(io.WaveformFiles(tmp_path))
    (tmp_path / "a.pyanray-chunk").write_text("done")
    assert repr(io.WaveformFiles(tmp_path)) == before


@pytest.mark.filterwarnings("ignore:CREATING TRACE HEADER")
def test_unnamed_traces_take_the_names_of_the_picks(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    obspy.Stream(traces(30)).write("E1.sgy", "SEGY", data_encoding=5)
    Path("picks.csv").write_text("source,receiver,phase,time\nE1,A,S,0.5\n")
    command = "splitting measure E1.sgy --trace-order ENZ --picks picks.csv --window -0.04 0.06"
    assert main([*command.split(), "-o", "out.csv"]) == 0
    assert "--stations" in capsys.readouterr().err
    assert main([*command.split(), "--stations", "A", "-o", "out.csv"]) == 0
    assert apart(pd.read_csv("out.csv")["fast"][0], 30) < 2
