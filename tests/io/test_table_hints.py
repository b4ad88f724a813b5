"""What a table says outside its headings, or by its numbers, is not passed over in silence."""

import numpy as np
import pandas as pd
import pytest
from support.saved_tables import read, rows, typed, workbook

from pyanray import InputError, LayeredModel, Project, io
from pyanray.inversion._previous import Previous
from pyanray.io._readers import read_covariance, read_geometry

POINT, PLACE = "sta,x,y,z\na,1,2,3", "sta,lat,lon,"
MODEL = LayeredModel.from_frame(pd.DataFrame({"top": [0], "vp0": [3000], "vs0": [1500]}))
RECEIVERS = pd.DataFrame({"receiver": list("abcd"), "x": 0.0, "y": 0.0, "z": [1.0, 2, 3, 4]})


def project(times=(1, 2, 3, 4), **parts):
    picks = pd.DataFrame({"source": "e", "receiver": list("abcd"), "phase": "P", "time": times})
    return Project(MODEL, **{"receivers": RECEIVERS, "picks": picks} | parts)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        *(
            ("receivers", f"{title}\n{POINT}", "speaks of (ft|km), but 'x' has no unit")
            for title in ("All in feet.", "# units: km", ",ft,ft,ft", "Positions (US survey feet)")
        ),
        ("receivers", "sta,x,y,z,units\na,1,2,3,ft", "speaks of ft"),
        ("receivers", "sta,x,y,z\n\n# in ft\na,1,2,3", "speaks of ft"),
        ("picks", "Times in msec\nevent,sta,P,S\n1,a,300,500", "speaks of ms"),
        ("picks", "event,sta,P (ms),S\n1,a,300,500", "'S' has none"),
        ("picks", "event,sta,P,S\n1,a,-99,0.4", "-99 marks a missing pick"),
        ("picks", "event,sta,phase,hour,minute,time\n1,a,P,6,59,59.9", "left out of the times"),
        ("model", "top,vp,vs,δ*\n0,3000,1500,0.1", "unknown column"),
        ("receivers", PLACE + "depth (m asl)\na,54,-117,9", "both up and down"),
        ("receivers", PLACE + "elev (m bsl)\na,54,-117,9", "both up and down"),
        ("receivers", PLACE + "elev (ft)\na,54,-117,-12345", "marks a missing"),
        ("receivers", PLACE + "elev,depth\na,54,-117,9,-12345", "marks a missing"),
    ],
)
def test_a_hint_of_another_meaning_is_refused(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, content)


@pytest.mark.parametrize(
    ("content", "z"),
    [
        (f"Wells in US, spacing 50 ft, at km 12, in Ft Worth, by: KM\n{POINT}", [3]),
        ("Depths in feet\nsta,x,y,z (ft)\na,1,2,10", [3.048]),
        ("In feet once\nsta,x (m),y (m),z (m)\na,1,2,10", [10]),
        (f"#{POINT}\nsta,x,y,z\nb,1,2,4", [3, 4]),
        (PLACE + "elev,sensor depth\na,54,-117,900,100", [-800]),
        (PLACE + "elev,station depth\na,54,-117,900,100", [-800]),
        (PLACE + "elev,depth (m bsl)\na,54,-117,900,100", [100]),
    ],
)
def test_depths_are_what_the_table_says(tmp_path, content, z):
    np.testing.assert_allclose(read(tmp_path, "receivers", content)["z"], z)


def test_a_bare_column_beside_other_units_is_warned_of(tmp_path, caplog):
    read(tmp_path, "receivers", "sta,x (ft),y (ft),z\na,1,2,3")
    assert "'z' has no unit and is read in m" in caplog.text
    caplog.clear()
    read(tmp_path, "picks", "event,sta,phase,time,error (ms)\n1,a,P,2020-01-01 10:00:00,1")
    assert not caplog.text


def test_units_in_a_workbooks_formats_count(tmp_path):
    def in_feet(sheet):
        sheet["D2"].number_format = '0.0 "ft"'

    table = [["sta", "x", "y", "z"], [None, "ft"], ["a", 10, 10, 10]]
    merged = workbook(lambda sheet: sheet.merge_cells("B2:D2"), one=table)
    np.testing.assert_allclose(read(tmp_path, "receivers", merged)[["x", "y", "z"]], 3.048)
    with pytest.raises(InputError, match="put its unit in the heading"):
        read(tmp_path, "receivers", workbook(in_feet, one=table[::2]))
    headed = workbook(in_feet, one=[["sta", "x", "y", "z (feet)"], table[2]])
    np.testing.assert_allclose(read(tmp_path, "receivers", headed)["z"], 3.048)


def test_a_type_that_names_shots_is_the_kind(tmp_path):
    assert list(read(tmp_path, "sources", "source,Type\ne,perf")["kind"]) == ["shot"]
    sources = pd.DataFrame({"source": ["e"], "x": 1, "y": 2, "z": 3, "type": "shot"})
    assert project(sources=sources).survey.is_shot.all()
    assert not project(sources=sources.assign(type="A")).survey.is_shot.any()


def test_more_spellings(tmp_path):
    picks = read(tmp_path, "picks", "event,sta,P,S-wave pick,S pick error\n1,a,1,2,0.1")
    np.testing.assert_array_equal(picks[["time", "sigma"]], [[1, np.nan], [2, 0.1]])
    polish = "sta;x;y;z\nŁódź;1;2;3\nPlzeň;1;2;4".encode("cp1250")
    assert list(read(tmp_path, "receivers", polish)["receiver"]) == ["Łódź", "Plzeň"]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"times": [86399.8, 86399.9, 0.1, 0.2]}, "midnight"),
        ({"times": [f"2020-01-01 {clock}" for clock in ["23:59:59", "00:00:01"] * 2]}, "midnight"),
        ({"times": ["11/24/2016 6:48"] * 4}, "drops the seconds"),
        ({"times": 161124064825.5 + np.arange(4)}, "no count of seconds"),
        ({"receivers": RECEIVERS.assign(x=-9999, y=-9999)}, "-9999 marks a missing coordinate"),
    ],
)
def test_numbers_that_cannot_be_meant_are_refused(parts, message):
    with pytest.raises(InputError, match=message):
        project(**parts)


def test_init_finds_every_table_of_a_workbook(tmp_path):
    sheets = {name: rows(typed(name)) for name in ("model", "receivers", "picks", "sources")}
    (tmp_path / "pad.xlsx").write_bytes(workbook(**sheets))
    assert list(io.init_project(tmp_path, tmp_path / "a.toml").survey.is_shot) == [True, False]
    sheets["sources"][1][1] = "west"
    (tmp_path / "pad.xlsx").write_bytes(workbook(**sheets))
    with pytest.raises(InputError, match="'west' is not a number"):
        io.init_project(tmp_path)
    del sheets["sources"]
    (tmp_path / "pad.xlsx").write_bytes(workbook(**sheets))
    assert io.init_project(tmp_path).sources is None


def test_tilts_and_faults_may_stand_beside_degrees(tmp_path):
    (tmp_path / "r.csv").write_text("sta,lat,lon,elev,tilt\na,54,-117,900,5")
    (tmp_path / "s.csv").write_text("event,lat,lon,depth,strike\ne,54.01,-117,900,40")
    stations, events = read_geometry(tmp_path / "r.csv", tmp_path / "s.csv", ["tilt"], ["strike"])
    np.testing.assert_allclose(stations[["y", "z", "tilt"]], [[0, -900, 5]], atol=1e-6)
    np.testing.assert_allclose(events[["y", "z", "strike"]], [[1113.05, 900, 40]], atol=0.01)


def test_a_rounded_covariance_passes_everywhere(tmp_path):
    (tmp_path / "c.csv").write_text("parameter,vp0[1],vs0[1]\nvp0[1],1,1.0001\nvs0[1],1.0002,1")
    covariance = read_covariance(tmp_path / "c.csv")
    labels = list(covariance)
    widened = project().replace(free=["vp0", "vs0"], covariance=covariance)
    given = {"parameters": labels, "mean": [0, 0], "covariance": covariance.to_numpy().tolist()}
    precision = Previous.of(widened.replace(previous=given), labels).precision
    assert 0 < np.linalg.eigvalsh(precision)[0] < np.linalg.eigvalsh(precision)[1] < 1e4
