"""Records and catalogues, in memory and through the command."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest
from support.split_waves import BAND, INTERVAL, apart, record, ricker, split

import pyanray as pa
from pyanray.cli import main
from pyanray.waveforms import Record, SplittingSettings, measure_catalogue, measure_records
from pyanray.waveforms.splitting import _catalogue

SETTINGS = SplittingSettings((0.46, 0.56), 0.03, BAND)
FROM_PICK = replace(SETTINGS, window=(-0.04, 0.06))
OPTIONS = ["--band", "10", "120", "--max-delay", "0.03", "-q"]


def spoiled(station, where, value):
    whole = record(station)
    whole.data[where] = value
    return whole


def measure(files, output, *options):
    assert main(["splitting", "measure", *map(str, [*files, *options]), "-o", str(output)]) == 0
    return pd.read_csv(output, dtype={"station": str}, keep_default_na=False, na_values=[""])


def test_a_bad_record_gets_a_status_and_stops_nothing(tmp_path, capsys):
    records = [
        record("007"),
        spoiled("gap", np.s_[1, 500:503], np.nan),
        spoiled("far", np.s_[:, 100:110], np.nan),
        spoiled("dead", 0, 7.0),
        spoiled("lost", 1, np.nan),
        spoiled("flat", 2, np.nan),
        record("short").cut(0, 0.5),
        record("loose", is_oriented=False),
        record("rates"),
    ]
    pa.io.write_waveforms(records, tmp_path / "a.mseed")
    stream = obspy.read(tmp_path / "a.mseed")
    stream.select(station="rates")[0].stats.delta = 0.002
    stream.write(tmp_path / "a.mseed")
    (tmp_path / "b.mseed").write_text("no waveforms")
    files = [tmp_path / "a.mseed", tmp_path / "b.mseed"]
    table = measure(files, tmp_path / "out.csv", "--window", 0.46, 0.56, *OPTIONS)
    assert list(table)[:6] == ["station", "fast", "delay", "fast_sigma", "delay_sigma", "quality"]
    assert dict(zip(table["station"], table["status"], strict=True)) == {
        "007": "ok",
        "gap": "gap",
        "far": "ok",
        "dead": "dead-component",
        "lost": "missing-component",
        "flat": "no-vertical",
        "short": "outside-record",
        "loose": "unoriented",
        "rates": "unequal-sampling",
    }
    assert table["fast"].dropna().tolist() == pytest.approx([30] * 3, abs=1)
    assert table["delay"].dropna().tolist() == pytest.approx([0.008] * 4, abs=1e-4)
    warnings = capsys.readouterr().err
    assert "b.mseed" in warnings
    assert "--orientations" in warnings


def test_events_at_one_station_and_time_stay_apart_in_their_files(tmp_path):
    for fast in (10, 50):
        pa.io.write_waveforms([record("A", fast, polarisation=fast + 40)], tmp_path / f"{fast}.ms")
    plots = ["--plots", tmp_path / "plots"]
    table = measure([tmp_path], tmp_path / "out.csv", "--window", 0.46, 0.56, *OPTIONS, *plots)
    assert table["fast"].tolist() == pytest.approx([10, 50], abs=1)
    assert len(list((tmp_path / "plots").glob("*.png"))) == 2


def along_a_ray(station, azimuth, inclination, psi=25):
    a, i = np.radians([azimuth, inclination])
    ray = [np.sin(i) * np.sin(a), np.sin(i) * np.cos(a), -np.cos(i)]
    sv = [np.cos(i) * np.sin(a), np.cos(i) * np.cos(a), np.sin(i)]
    sh = [np.cos(a), -np.sin(a), 0]
    p_wave = ricker(np.arange(1000) * INTERVAL - 0.25)
    data = np.transpose([ray, sv, sh]) @ np.vstack([p_wave, split(psi, 0.008, psi + 40)])
    east, north, _ = np.cos(np.radians(psi)) * np.array(sv) + np.sin(np.radians(psi)) * np.array(sh)
    return Record(station, data, INTERVAL), np.degrees(np.arctan2(east, north))


@pytest.mark.parametrize("way", [{"ray": (130, 70)}, {"p_window": (0.22, 0.28)}])
def test_an_oblique_ray_is_measured_across_itself(way):
    oblique, fast = along_a_ray("A", 130, 70)
    (row,) = measure_records([oblique], SETTINGS, travel_time=0.396, **way).itertuples()
    assert (row.psi, row.ray_azimuth, row.ray_inclination) == pytest.approx((25, 130, 70), abs=0.1)
    assert apart(row.fast, fast) < 0.1
    assert row.anisotropy == pytest.approx(2, rel=0.002)


@pytest.fixture
def survey():
    """Three events whose rays sink to one receiver, and rise to another."""
    model = pa.LayeredModel(0, 4000, 2000)
    rays = {"up": (40, 35), "down": (200, 125)}
    receivers = pd.DataFrame({"receiver": list(rays)})
    a, i = np.radians(list(rays.values())).T
    receivers[["x", "y", "z"]] = (
        1000 * np.c_[np.sin(i) * np.sin(a), np.sin(i) * np.cos(a), 2 - np.cos(i)]
    )
    sources = pd.DataFrame({"source": ["a", "b", "c"], "x": 0.0, "y": 0.0, "z": 2000.0})
    picks = pd.DataFrame(
        [
            (s, r, *pick)
            for r in rays
            for s in "abc"
            for pick in (("P", 0.23), ("SH", 0.5), ("SV", 0.508))
        ],
        columns=["source", "receiver", "phase", "time"],
    )
    records = {
        source: [along_a_ray(name, *ray, psi)[0] for name, ray in rays.items()]
        for source, psi in zip("abc", (10, 50, -70), strict=True)
    }
    return records, pa.Project(model, receivers, picks, sources)


@pytest.mark.parametrize("frame", ["tracer", "p-wave"])
def test_a_catalogue_takes_its_rays_from_the_project(survey, frame):
    table = measure_catalogue(*survey, FROM_PICK, frame=frame)
    assert table["psi"].tolist() == pytest.approx([10, 10, 50, 50, -70, -70], abs=0.1)
    assert table["ray_inclination"].tolist() == pytest.approx([35, 125] * 3, abs=0.1)
    assert table["distance"].tolist() == pytest.approx([1000] * 6)
    assert table["anisotropy"].tolist() == pytest.approx([100 * 0.008 / 0.504] * 6, rel=0.002)


def test_a_catalogue_says_what_it_lacks(survey):
    records, project = survey
    records["a"].pop()
    table = measure_catalogue(records, project.replace(sources=project.sources[:2]), FROM_PICK)
    assert table["status"].tolist() == ["ok", "no-record", "ok", "ok", "unlocated", "unlocated"]
    with pytest.raises(pa.InputError, match="no S picks"):
        measure_catalogue(records, project.picks[project.picks["phase"] == "P"], FROM_PICK)


def test_a_catalogue_resumes_and_does_not_depend_on_the_executor(survey, tmp_path, monkeypatch):
    monkeypatch.setattr(_catalogue, "_RECORDS_A_CHUNK", 2)
    whole, seen = measure_catalogue(*survey, FROM_PICK), []
    with ThreadPoolExecutor(2) as executor:
        assert measure_catalogue(*survey, FROM_PICK, executor=executor).equals(whole)

    def stop_once(source, station, measurement):
        seen.append(source)
        if seen == list("aabbc"):
            raise KeyboardInterrupt

    resumable = {"checkpoint": tmp_path, "inspect": stop_once}
    with pytest.raises(KeyboardInterrupt):
        measure_catalogue(*survey, FROM_PICK, **resumable)
    assert measure_catalogue(*survey, FROM_PICK, **resumable).equals(whole)
    assert seen == list("aabbccc")
    survey[0]["a"][0].data[:] = survey[0]["b"][0].data
    assert measure_catalogue(*survey, FROM_PICK, **resumable)["psi"][0] == whole["psi"][2]


def test_the_command_finds_a_catalogues_files_by_name(survey, tmp_path):
    records, project = survey
    for source, some in records.items():
        pa.io.write_waveforms(some, tmp_path / "records" / f"{source}.mseed")
    options = ["--project", pa.io.write_project(project, tmp_path), "--window", -0.04, 0.06]
    table = measure([tmp_path / "records"], tmp_path / "out.csv", *options, *OPTIONS)
    assert table["psi"].tolist() == pytest.approx([10, 10, 50, 50, -70, -70], abs=0.1)


def test_the_rutford_delays_are_the_published_ones(public_data, tmp_path):
    folder = public_data / "rutford"
    published = pd.read_csv(folder / "20090121042009_sws_result.csv").set_index("station")
    (located,) = folder.glob("*.hyp")
    lines = [line.split() for line in located.read_text().splitlines() if line.startswith("ST")]
    rows = [
        ("icequake", words[0], "S", f"2009-01-21T04:20:{words[8]}")
        for words in lines
        if words[4] == "S"
    ]
    pa.io.write_table(
        pd.DataFrame(rows, columns=["source", "receiver", "phase", "time"]), tmp_path / "picks.csv"
    )
    options = ["--picks", tmp_path / "picks.csv", "--window", -0.1, 0.2, "--band", 1, 80]
    table = measure(folder.glob("*raw*"), tmp_path / "out.csv", *options, "--max-delay", 0.1)
    table = table.set_index("station").loc[published.index]
    assert (table["delay"] - published["dt"]).abs().max() < 0.002
    assert apart(table["fast"], published["phi_from_N"] + 21).max() < 3  # see SOURCE.md


def test_the_sheba_records_match_and_their_nulls_are_flagged(public_data):
    folder, matches = public_data / "sheba", []
    for row in pd.read_csv(folder / "Sample_SKS_SKKS_data.sdb", sep=" ").itertuples():
        stream = obspy.read(folder / "data" / f"{row.STAT}_*")
        window = np.array([row.WBEG, row.WEND]) - stream[0].stats.sac.b
        settings = SplittingSettings(window, 4.0, (0.01, 0.5))
        (found,) = measure_records(pa.io.read_waveforms(stream), settings).itertuples()
        assert (found.status == "null-result") == (row.Q < -0.9)
        if row.Q > 0:
            matches.append(apart(found.fast, row.FAST) <= 6 and abs(found.delay - row.TLAG) <= 0.15)
    assert len(matches) == 9
    assert sum(matches) >= 8
