"""What a table leaves in doubt is refused by its cause, and what it settles is read."""

import io as streams
import zipfile
from datetime import date, time

import numpy as np
import pandas as pd
import pytest
from support.saved_tables import read, workbook

from pyanray import InputError, LayeredModel, Project, io
from pyanray.io import _text, _workbook

PICKS, WIDE = "source,receiver,phase,time\n", "source,receiver,P,S\n"
POINTS = [["receiver", "x", "y", "z"], ["r", 1, 2, 3]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("receivers", "id,name,x,y,z\n1,a,0,0,0", "'id' and 'name' could both be receiver"),
        ("receivers", "sta,x,y,depth,elev\na,0,0,9,1", "'depth' and 'elev' could both be z"),
        ("receivers", "sta,x,y,depth (m asl)\na,0,0,9", "both up and down"),
        ("receivers", "sta,x,y,TVDSS\na,0,0,-900", "differ on its sign"),
        *(
            ("receivers", f"sta,x,y,{z}\na,0,0,9", "the column 'z' is missing")
            for z in ("md", "depth_md", "measured depth")
        ),
        ("receivers", "sta,x,y,depth (MD)\na,0,0,9", "unknown unit 'md'"),
        ("receivers", "sta,lon,y,z\na,0,0,9", "the column 'x' is missing"),
        ("receivers", "sta,x,y,z (m)\n,m,m,ft\na,0,0,9", "another unit"),
        ("receivers", "sta,x,y,z\n,m,m,fathom\na,0,0,9", "unknown unit 'fathom'"),
        ("receivers", 'sta,x,y,z\na,0,0,"1,500"', "line 2: .*thousands"),
        ("receivers", 'sta,x,y,z\na,0,"1,5","1,500.5"', "line 2: .*thousands"),
        ("receivers", "sta,x,y,z\na,0,0,1e999", "line 2: .*too large"),
        ("receivers", "sta,x,y,z_km\na,0,0,1e308", "line 2: .*too large"),
        ("receivers", "sta,x,y,z\na,1,0,2\nb,2,0,2\nTotal,3,0,4", "line 4: .*total"),
        ("receivers", b"sta,x,y,z\n" + "Скважина,0,0,0".encode("cp1251"), "line 2: .*code page"),
        ("model", "elevation,vp,vs\n0,3000,1500\n500,4000,2000", "the elevations rise"),
        ("model", "top,depth,vp,vs\n0,5,3000,1500", "could both be top"),
        ("model", "thickness,vp,vs\n50,3000,1500", "the column 'top' is missing"),
        ("model", "top,vp,vs,eps\n0,3000,1500,5%", r"put \(%\) in the heading"),
        ("picks", PICKS + "a,r,P,04/11/2016 06:00", "line 2: .*day or the month"),
        ("picks", PICKS + "a,r,P,24/11/2016 6:00\na,r,S,11/24/2016 6:00", "day or the month"),
        ("picks", PICKS + "a,r,P,24/11/16 06:00", "which number is the year"),
        ("picks", PICKS + "a,r,P,06:48:25.5", "has no date"),
        ("picks", PICKS + "a,r,P,2015-366T06:00", "is not like"),
        ("picks", PICKS + "a,r,P,2016-11-04 06:00:00 MST", "is not like"),
        ("picks", "date," + PICKS + ",a,r,P,06:48:25.5", "has no date"),
        ("picks", "date," + PICKS + "20161104,a,r,P,064825.5", "seconds or a time of day"),
        ("model", "top,vp,vs,epsilon_1\n0,3000,1500,0.1", "unknown column"),
        ("picks", PICKS[:-1] + "_ms\na,r,P,900\na,r,S,-1", "line 3: .*marks a missing pick"),
        ("receivers", "sta,x,y,elev_ft\na,0,0,-12345", "marks a missing coordinate"),
        ("picks", "source,receiver,time_s\na,r,1", "the phase or the unit"),
        ("picks", "source,receiver,P,S,sigma_s\na,r,1,2,0.1", "the phase or the unit"),
        ("picks", "source,receiver,P,s_sigma\na,r,1,0.1", "no column of S times"),
        ("picks", "source,receiver,P,S_tme\na,r,1,2", "did you mean 's_time'"),
        *(
            ("picks", f"{WIDE}a,r,1,2\na,q,1.5,{marker}", f"line 3: the S time {marker} marks")
            for marker in (-1, -12345, -999.25, 0, 9999)
        ),
        ("picks", f"{WIDE}a,r,4001,4002\na,q,0,4002", "line 3: the P time 0 marks"),
        ("picks", "source,receiver,tp (ms),ts (ms)\na,r,900,-1", r"ts \(ms\) = -1 marks"),
        ("picks", WIDE + "a,r,2016-11-04T06:00,-1", "line 2: .*-1"),
        ("model", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old \.xls"),
    ],
)
def test_a_doubt_is_named(tmp_path, name, content, message):
    with pytest.raises(InputError, match=r"table\.csv.*" + message):
        read(tmp_path, name, content)


@pytest.mark.parametrize(
    ("name", "text", "column", "expected"),
    [
        ("receivers", "receiver,station,x,y,z_ft,elevation\na,b,0,0,10,7", "z", [3.048]),
        ("receivers", "station,name,x,y,z\na,b,0,0,1", "receiver", ["a"]),
        ("receivers", "sta x y z\n(m) (m) (km)\na 0 0 2", "z", [2000]),
        ("receivers", 'sta,x,y,z\na,0.25,0,"1,500"', "z", [1500]),
        ("receivers", "sta;x;y;z\na;0;1.000.000;1.500", "z", [1500]),
        ("sources", "# source,x,y,z,kind\na,,,,event", "source", ["a"]),
        ("receivers", "sta,x,y,Elevation (ft MSL)\na,0,0,10", "z", [-3.048]),
        (
            "model",
            "top,vp,vs,rho,zn (1/GPa),zt_1_pa,fracture_strike\n0,3000,1500,2500,0.001,1e-12,0",
            "zt",
            [1e-12],
        ),
        ("sources", "source,t0_ms\na,-1", "t0", [-0.001]),
        ("sources", "shot,x,y,z\na,0,0,0", "kind", ["shot"]),
        ("sources", "source,type,time\na,big,noon", "source", ["a"]),
        ("model", "elev,vp,vs\n-900,4000,2000\n100,3000,1500", "vp0", [3000, 4000]),
        ("model", "top,Vp (km·s⁻¹),vs_kmps,rho (g/cm³)\n0,3,1.5,2.5", "density", [2500]),
        ("model", "top,vp,vs,eps (%)\n0,3000,1500,25%", "epsilon", [0.25]),
        (
            "model",
            "top,rho,C11 GPa,c22_gpa,c33/GPa,c44,c55,c66\n0,2500,40,40,30,9e9,9e9,9e9",
            "c33",
            [3e10],
        ),
        ("picks", "date," + PICKS + "2016-11-04,a,r,P,25.5", "time", [25.5]),
        ("picks", "source,receiver,time_p,time_s\na,r,0,0.5", "phase", ["P", "S"]),
        ("picks", f"{WIDE}a,r,-1,-0.5", "time", [-1, -0.5]),
        (
            "picks",
            PICKS + "a,r,Pg,1\na,r,fast,2\na,r,qSV,3\nb,r,p,1",
            "phase",
            ["P", "S1", "SV", "P"],
        ),
    ],
)
def test_what_a_table_settles_is_read(tmp_path, name, text, column, expected):
    assert read(tmp_path, name, text)[column].tolist() == expected


def test_a_late_line_settles_the_order_of_day_and_month(tmp_path):
    text = PICKS + "a,r,P,04/11/2016 06:00\n" * 900 + "b,r,P,13/11/2016 06:00"
    assert set(read(tmp_path, "picks", text).time.dt.month) == {11}
    text = PICKS + "a,r,P,20161104060000\n" * 900
    assert set(read(tmp_path, "picks", text).time) == {pd.Timestamp("2016-11-04T06:00Z")}


def test_a_spreadsheets_days_are_not_taken_for_seconds(tmp_path):
    receivers = read(tmp_path, "receivers", "receiver,x,y,z\nr,0,0,0")
    picks = read(tmp_path, "picks", PICKS + "a,r,P,42678.283628\na,r,S,42678.283634")
    with pytest.raises(InputError, match="count of days"):
        Project(LayeredModel(0, 3000, 1500), receivers, picks)


def test_in_memory_our_names_win_and_rival_synonyms_are_refused():
    picks = pd.DataFrame({"source": "a", "receiver": ["r"], "phase": "P", "time": 1.0})
    receivers = pd.DataFrame({"receiver": ["r"], "x": 0, "x (old)": 5, "y": 0, "z": 9, "elev": 1})
    assert Project(LayeredModel(0, 3000, 1500), receivers, picks).receivers is receivers
    with pytest.raises(InputError, match="receivers: the columns 'TVD' and 'elev' could both be z"):
        Project(LayeredModel(0, 3000, 1500), receivers.rename(columns={"z": "TVD"}), picks)


def repacked(content, old, new):
    with zipfile.ZipFile(streams.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(stream := streams.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return stream.getvalue()


def test_cells_of_a_workbook_are_read_as_they_are_shown(tmp_path):
    def change(sheet):
        sheet["B2"].number_format = "000"
        sheet.merge_cells("A2:A3")

    day, clock = date(2016, 11, 4), time(6, 48, 25, 123250)
    table = [["event", "sta", "phase", "date", "time"], [7.0, 7, "P", day, clock]]
    found = read(tmp_path, "picks", workbook(change, a=[*table, [None, "07", "S", day, clock]]))
    assert found[["source", "receiver"]].to_numpy().tolist() == [["7", "007"], ["7", "07"]]
    assert found.time.to_dict() == dict.fromkeys([2, 3], pd.Timestamp("2016-11-04T06:48:25.12325Z"))

    def percent(sheet):
        sheet["D2"].number_format = "0%"

    content = workbook(percent, a=[["top", "vp", "vs", "eps (%)"], [0, 3000, 1500, 0.25]])
    assert read(tmp_path, "model", content).epsilon.tolist() == [0.25]


def test_a_formula_gives_its_saved_value_and_is_refused_without_one(tmp_path):
    content = workbook(a=[POINTS[0], ["r", 1, 2, "=B2+C2"]])
    with pytest.raises(InputError, match="line 2: the formula in D2 has no saved value"):
        read(tmp_path, "receivers", content)
    saved = repacked(content, b"</f>", b"</f><v>3</v>")
    assert read(tmp_path, "receivers", saved).z.tolist() == [3]


def test_the_sheet_must_be_clear(tmp_path):
    with pytest.raises(InputError, match="the sheets 'old', 'new' could each be this table"):
        read(tmp_path, "receivers", workbook(old=POINTS, new=POINTS))
    with pytest.raises(InputError, match="none of the sheets 'a', 'b' has the columns top"):
        read(tmp_path, "model", workbook(a=[["notes"]], b=[]))
    content = workbook(
        lambda sheet: setattr(sheet, "sheet_state", "hidden"), a=POINTS, b=POINTS[:1]
    )
    assert len(read(tmp_path, "receivers", content)) == 1


def test_limits_are_refused_at_once(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(_text.MOST_BYTES + 1)  # sparse, so it takes no room
    with pytest.raises(InputError, match="limit of 20 GB"):
        io.read_picks(tmp_path / "huge.csv")
    (tmp_path / "huge.csv").unlink()
    for content, message in {
        PICKS + "x" * (_text.LONGEST_LINE + 9): "limit of 10,000,000 characters",
        PICKS[:-1] + "," * 20_000: "limit is 16,384 columns",
        PICKS[:-1] + "," * 9_000 + "\na" * 9_000: "far shorter than this header",
        PICKS + "a,r,P," + "1" * 100_000 + "x": "is not a number",
    }.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path, "picks", content)
    monkeypatch.setattr(_workbook, "LARGEST_WORKBOOK", 10**5)
    monkeypatch.setattr(_workbook, "MOST_ROWS", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read(tmp_path, "receivers", repacked(workbook(a=POINTS), b"<row", b" " * 10**5 + b"<row"))
    with pytest.raises(InputError, match="limit of 1,000 rows"):
        read(tmp_path, "receivers", repacked(workbook(a=POINTS), b'r="2"', b'r="99999999999"'))


def test_written_text_cannot_run_and_reads_back(tmp_path):
    ids = ["=1+1", "+A1", "-A1", "@x", "\tx", "'=x", "a;=b", "-1+1", "-1", "+2.5e3", "'a", "a-b"]
    table = pd.DataFrame({"receiver": ids, "x": -1.5, "y": np.float32(-2), "z": -3, "=h": "\r=x"})
    for kind in (object, "category"):
        io.write_table(table.astype({"receiver": kind}), tmp_path / "out.csv")
        written = pd.read_csv(tmp_path / "out.csv", dtype=str)
        assert written.receiver.tolist() == [
            *("'=1+1", "'+A1", "'-A1", "'@x", "'\tx", "''=x", "a;'=b", "'-1+1", *ids[-4:])
        ]
        assert written.iloc[0].tolist()[1:] == ["-1.5", "-2.0", "-3", "'\r=x"]
        assert written.columns[-1] == "'=h"
        assert io.read_receivers(tmp_path / "out.csv").receiver.tolist() == ids
