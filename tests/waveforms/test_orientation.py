import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.seismograms import WELL, as_recorded, event_records, travel_times

import pyanray as pa
from pyanray import io
from pyanray.cli import main
from pyanray.errors import InputError
from pyanray.waveforms import Record
from pyanray.waveforms.arrivals import orient, to_geographic

WIRINGS = {"normal": (1, 1, 1), "reversed-2": (-1, 1, 1), "reversed-z": (1, 1, -1)}
WIRINGS["reversed-2z"] = (-1, 1, -1)
AZIMUTHS = np.array([0, 47, 95, 133, 180, 222, 270, 359.0])
SHOTS = np.array([[300, 400, 1900], [450, -100, 1950], [-100, 450, 1900], [400, 200, 1850.0]])
MOTION = Record("A", np.random.default_rng(0).normal(size=(3, 9)), 0.01)


def survey(shots=SHOTS, kind="shot", signs=((1, 1, 1),) * 8, tilt=(0, 0), snr=20):
    records, picks = {}, []
    for number, shot in enumerate(shots):
        true = event_records([(shot, 0.1)], length=0.45, snr=snr, seed=number)
        tools = zip(true, AZIMUTHS, signs, strict=True)
        records[f"S{number}"] = [as_recorded(each, a, *tilt, sign) for each, a, sign in tools]
        times = 0.1 + travel_times(shot)[0]
        picks.append(WELL[["receiver"]].assign(source=f"S{number}", phase="P", time=times))
    sources = pd.DataFrame(shots, columns=[*"xyz"]).assign(source=[*records], kind=kind)
    receivers = WELL.assign(tilt=tilt[0], tilt_azimuth=tilt[1])
    return records, receivers, sources, pd.concat(picks, ignore_index=True)


def misses(table, period=360):
    return ((table["azimuth"] - AZIMUTHS + period / 2) % period - period / 2).abs()


@given(st.floats(0, 360), st.floats(0, 180), st.floats(0, 360), st.sampled_from([*WIRINGS]))
def test_rotation_undoes_any_tool(azimuth, tilt, toward, wiring):
    table = pd.DataFrame(
        [("A", azimuth, tilt, toward, wiring)],
        columns=["receiver", "azimuth", "tilt", "tilt_azimuth", "wiring"],
    )
    found = to_geographic(as_recorded(MOTION, azimuth, tilt, toward, WIRINGS[wiring]), table)
    assert found.is_oriented
    assert found.data == pytest.approx(MOTION.data, abs=1e-5)


def test_rotation_neither_hides_nor_spreads_a_fault():
    table = pd.DataFrame({"receiver": ["A", "B"], "azimuth": [30, None]})
    for station in "BC":
        record = Record(station, MOTION.data, 0.01, is_oriented=False)
        assert to_geographic(record, table) is record
    dead = Record("A", MOTION.data * [[0], [1], [1]], 0.01)
    assert to_geographic(dead, table).fault(0, 0.05) == "dead-component"
    level = Record("A", MOTION.data * [[1], [1], [np.nan]], 0.01)
    assert to_geographic(level, table).fault(0, 0.05, (0, 1)) == ""


@pytest.mark.parametrize("tilt", [(0, 0), (35, 250), (90, 140)])
def test_shots_give_azimuths_and_wiring(tilt):
    wirings = ["normal"] * 5 + [*WIRINGS][1:]
    table = orient(*survey(signs=[WIRINGS[each] for each in wirings], tilt=tilt)).orientations
    assert list(table["wiring"]) == wirings
    assert set(table["status"]) == {"ok"}
    assert (misses(table) < 2 * table["azimuth_sigma"]).all()
    assert table["azimuth_sigma"].max() < 3


def test_a_level_ray_needs_a_first_motion():
    level = np.array([[900, 0, 1600.0]])
    by_shot, by_event = (orient(*survey(level, kind)).orientations for kind in ("shot", "event"))
    assert misses(by_shot).max() < 5
    assert set(by_shot["handedness"]) == {"assumed"}
    assert set(by_event["status"]) == {"ambiguous"}
    assert misses(by_event, 180).max() < 5


def test_the_opposite_polarity_is_told_and_changes_nothing():
    result = orient(*survey(signs=[(-1, -1, -1)] * 8))
    assert misses(result.orientations).max() < 3
    assert "toward the shots" in result.warnings[-1]
    assert result.warnings[-1].code == "polarity-reversed"


def test_a_misplaced_shot_does_little_harm_and_faults_get_statuses():
    records, receivers, sources, picks = survey()
    sources.loc[3, "y"] = -300
    for each in records.values():
        each[0].data[0] = 0
        del each[1]
    picks = picks[picks["receiver"] != "R2"]
    picks.loc[picks["receiver"] == "R3", "time"] += 5
    model = pa.LayeredModel(top=0, vp0=4000, vs0=2300)
    table = orient(records, receivers, sources, picks, model).orientations
    faults = ["dead-component", "no-record", "no-picks", "outside-record"]
    assert list(table["status"]) == faults + ["ok"] * 4
    assert misses(table)[4:].max() < 3
    with pytest.raises(InputError, match="no record matches"):
        orient({}, receivers, sources, picks)
    with pytest.raises(InputError, match="whose position is known"):
        orient(records, receivers, sources, picks.assign(source="other"))


def test_the_commands_go_from_undated_shots_to_azimuths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records, receivers, sources, _ = survey(tilt=(20, 100))
    for source, each in records.items():
        io.write_waveforms(each, f"shots/{source}.mseed")
    io.write_table(receivers, "r.csv")
    io.write_table(sources, "s.csv")
    for command in (
        "pick shots -o p.csv",
        "orient shots --receivers r.csv --sources s.csv --picks p.csv -o o.csv",
        "pick shots --orientations o.csv -o p.csv",
    ):
        assert main(command.split()) == 0
    assert misses(io.read_orientations("o.csv")).max() < 3
    found = io.read_picks("p.csv").groupby("source", observed=True)["azimuth"].median()
    assert found.to_numpy() == pytest.approx(np.degrees(np.arctan2(*SHOTS.T[:2])) % 360, abs=2)


@pytest.mark.parametrize("row", ["A,-12345,,", "A,1,backward,", "A,1,,20", "B,1,,"])
def test_a_bad_row_of_orientations_is_refused_by_its_line(tmp_path, row):
    (file := tmp_path / "o.csv").write_text(f"receiver,azimuth,wiring,tilt\nB,5,,\n{row}\n")
    with pytest.raises(InputError, match="line 3"):
        io.read_orientations(file)
