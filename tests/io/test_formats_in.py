"""Other programs' picks, events and stations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyanray import InputError, io, read_project
from pyanray._extras import optional
from pyanray.survey._coordinates import Coordinates

obspy = optional("obspy", "the tests")

READERS = {"picks": io.read_picks, "sources": io.read_sources, "receivers": io.read_receivers}


def observation(station, phase, seconds, error=0.01, weight=""):
    return f"{station} ? ? ? {phase} ? 20201231 2359 {seconds} GAU {error} -1 -1 -1 {weight}\n"


OBS = "".join(
    [
        "# two events\nPUBLIC_ID smi:local/first\n",
        observation("007", "Pg", 59.5),
        observation("007", "Pn", 59.7),
        observation("007", "S", 61.25, error=-1),
        observation("B", "PmP", 60),
        observation("B", "P", 60, weight=0),
        observation("B", "S", -1),
        "\n\n",
        observation("B", "P", 12, weight=1),
    ]
)
HYP = f"""NLLOC "a" "LOCATED" "Location completed."
HYPOCENTER x 0 y 0 z 2 OT 58
GEOGRAPHIC OT 2020 12 31 23 59 58.0 Lat 50.0 Long 8.0 Depth 2.0
TRANSFORM TRANS_MERC RefEllipsoid WGS-84 LatOrig 50.0 LongOrig 8.0 RotCW 0.0
PHASE ID
{observation("A", "P", 59, weight="> 1 0 1 0.5 0.2 -0.1")}END_PHASE
END_NLLOC
"""
PHA = """# 2020 12 31 23 59 60.00 50.001 8.002 2.5 1.1 0 0 0 41
007 1.25 1.0 P
007 2.5 -0.5 S
B 1.5 0 P
#2021 1 1 0 5 1.5 50.003 8.001 2.6 NaN 0 0 0 42
B 1.125 0.25 P
"""
QUAKEML = """<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="smi:a/all"><event publicID="smi:a/query?id=e1">
<origin publicID="smi:a/o"><time><value>2020-01-01T00:00:00Z</value></time>
<latitude><value>50</value></latitude><longitude><value>8</value></longitude>
<depth><value>2000</value></depth>
<arrival publicID="smi:a/a"><pickID>smi:a/2</pickID><phase>S</phase></arrival></origin>
<pick publicID="smi:a/1"><time><value>2020-01-01T00:00:01Z</value></time>
<waveformID networkCode="N" stationCode="W" locationCode="01"/><phaseHint>P</phaseHint></pick>
<pick publicID="smi:a/2"><time><value>2020-01-01T00:00:02Z</value></time>
<waveformID networkCode="N" stationCode="W" locationCode="02"/></pick>
</event></eventParameters></q:quakeml>
"""
GTSRCE = "GTSRCE 007 LATLON 50.01 8.0 0.1 0.3\nGTSRCE B LATLONDM 50 0.6 N 8 1.2 E 0 0.25\n"
SAMPLES = {
    "obs": (OBS, "picks"),
    "hyp": (HYP, "picks sources receivers"),
    "pha": (PHA, "picks sources"),
    "quakeml": (QUAKEML, "picks sources"),
    "gtsrce": (GTSRCE, "receivers"),
    "sta": ("007 50.0100 8.0000 200\nB 50.0100 8.0200 250\n", "receivers"),
    "degrees": ("Station,Lat,Lon,Elev (km)\n007,50.01,8,0.2\nB,50.01,8.02,0.25\n", "receivers"),
    "migrate": (
        "Station,Phase,ModelledTime,PickTime,PickError\nA,P,x,2020-01-01T00:00:01Z,0.1\nA,S,x,-1,-1",
        "picks",
    ),
    "event": ("EventID,DT,X,Y,Z,COA\n01,2020-01-01T00:00:01Z,8,50,2,4\n", "sources"),
}


def saved(folder, text, name="file.txt", **how):
    (folder / name).write_text(text, **how)
    return folder / name


def project_of(folder, **files):
    saved(folder, "top,vp0,vs0\n-2000,3800,1900\n", "model.csv")
    lines = "".join(f"{part} = '{path}'\n" for part, path in files.items())
    return read_project(saved(folder, f"[files]\nmodel = 'model.csv'\n{lines}", "project.toml"))


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("nonlinloc/2018-11-30-mww70-southern-alaska.obs", {"picks": 274}),
        ("nonlinloc/station_coordinates.txt", {"receivers": 80}),
        ("obspy/nlloc.obs", {"picks": 8}),
        ("obspy/nlloc.hyp", {"picks": 5, "sources": 1, "receivers": 5}),
        ("obspy/nlloc.qml", {"picks": 5, "sources": 1}),
        ("quakemigrate/20140629184210344.picks", {"picks": 14}),
        ("quakemigrate/20140629184210344.event", {"sources": 1}),
        ("quakemigrate/iceland_stations.txt", {"receivers": 13}),
    ],
)
def test_every_public_sample_loads(public_data, name, rows):
    for part, count in rows.items():
        assert len(READERS[part](public_data / "pick-formats" / name)) == count


def test_a_hypocentre_file_agrees_with_its_quakeml_and_its_own_distances(public_data):
    folder = public_data / "pick-formats" / "obspy"
    for read in (io.read_picks, io.read_sources):
        ours, theirs = (read(folder / f"nlloc.{end}") for end in ("hyp", "qml"))
        for column in ours.columns.drop("source"):
            assert ours[column].tolist() == theirs[column].tolist()
    for file in (folder / "nlloc.hyp", *(public_data / "rutford").glob("*.hyp")):
        receivers = io.read_receivers(file)
        source = io.read_sources(file, coordinates=Coordinates.of(receivers)).iloc[0]
        lines = file.read_text().split("\n")
        stated = [1e3 * float(lines[line - 1].split()[21]) for line in receivers.index]
        found = np.hypot(receivers["x"] - source["x"], receivers["y"] - source["y"])
        assert found.to_numpy() == pytest.approx(stated, abs=6)  # Rutford's degrees have 4 decimals


def test_the_public_samples_make_projects(public_data, tmp_path, caplog):
    folder = public_data / "pick-formats" / "nonlinloc"
    stations = folder / "station_coordinates.txt"
    project = project_of(tmp_path, picks=next(folder.glob("*.obs")), receivers=stations)
    assert len(project.survey.source_ids) == 7
    assert "not among the receivers: NP040_D0" in caplog.text

    folder = public_data / "pick-formats" / "quakemigrate"
    project = project_of(tmp_path, picks=folder, sources=folder, receivers=folder)
    assert list(project.survey.source_ids) == ["20140629184210344"]
    assert project.survey.positions[0, 2] == pytest.approx(-645)
    assert project.survey.receivers[0, 2] == pytest.approx(-1295.1)
    assert "left out 10 picks (10 marked -1)" in caplog.text


@pytest.mark.parametrize("how", [{}, {"encoding": "utf-16", "newline": "\r\n"}, {"newline": "\r"}])
def test_observations_lose_only_what_they_say(tmp_path, how):
    picks = io.read_picks(saved(tmp_path, OBS, **how))
    assert picks[["source", "receiver", "phase"]].to_numpy().tolist() == [
        ["first", "007", "P"],
        ["first", "007", "S"],
        ["2", "B", "P"],
    ]
    assert list(picks.index) == [3, 5, 11]
    assert picks["time"].iloc[1] == pd.Timestamp("2021-01-01T00:00:01.25Z")
    assert picks["sigma"].isna().tolist() == [False, True, False]
    assert sorted(picks.attrs["left_out"].values()) == [1, 1, 1, 1]


def test_hypodd_agrees_with_obspy_and_its_weights_scale_sigma(tmp_path):
    file = saved(tmp_path, PHA)
    stations = saved(tmp_path, SAMPLES["sta"][0], "station.dat")
    project = project_of(tmp_path, picks=file, sources=file, receivers=stations)
    events = obspy.read_events(str(file), format="HYPODDPHA")
    times = [pick.time.ns for event in events for pick in event.picks]
    assert [time.value for time in project.picks["time"]] == [*times[:2], times[3]]
    assert project.sources["z"].tolist() == [event.origins[0].depth for event in events]
    assert project.survey.picks.sigma == pytest.approx([0.001, 0.002, 0.004])


def test_stations_are_the_same_in_every_format(tmp_path):
    tables = [
        io.read_receivers(saved(tmp_path, SAMPLES[k][0])) for k in ("gtsrce", "sta", "degrees")
    ]
    for table in tables:
        assert table["receiver"].tolist() == ["007", "B"]
        assert table["z"].tolist() == pytest.approx([-200, -250])
        assert table["x"].tolist() == pytest.approx([-716.8, 716.8], abs=0.1)


def test_quakeml_keeps_the_sensors_of_one_station_apart(tmp_path):
    picks = io.read_picks(saved(tmp_path, QUAKEML))
    names = picks[["source", "receiver", "phase"]].to_numpy().tolist()
    assert names == [["e1", "W.01", "P"], ["e1", "W.02", "S"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OBS.replace("61.25", "6l.25"), "line 5: seconds = '6l.25'"),
        (OBS[:-20], "line 11: has 9 fields"),
        (HYP[:-10], "line 1: this event has no END_NLLOC"),
        (PHA.replace("2021 1 1", "2021 13 1"), "line 5: .* is no date"),
        (QUAKEML.replace("00:00:02Z", "soon"), "line 10: this pick lacks its time"),
        (QUAKEML[:-30], "line 12: is not well-formed"),
        (GTSRCE, "holds NonLinLoc stations, and no picks"),
    ],
)
def test_errors_name_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        io.read_picks(saved(tmp_path, text))


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=settings.default.max_examples // 2)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path, name, data):
    text, parts = SAMPLES[name]
    start = data.draw(st.integers(0, len(text)))
    length = data.draw(st.sampled_from([0, 1, 3, 9, 40, len(text)]))
    junk = ["", " ", "\n", "-1", "nan", "inf", "1e308", "9" * 25, "#", "<", '"', "\0", "é", ","]
    text = text[:start] + data.draw(st.sampled_from(junk)) + text[start + length :]
    file = saved(tmp_path, text, encoding="utf-8")
    for part in parts.split():
        try:
            table = READERS[part](file)
        except InputError:
            continue
        assert part[:-1] in table or "time" in table
