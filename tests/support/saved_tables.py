"""Four small tables, and the ways to save one."""

import io as streams

import openpyxl
import pandas as pd

from pyanray import io

READERS = {
    "model": lambda file: io.read_model(file).to_frame(),
    "receivers": io.read_receivers,
    "sources": io.read_sources,
    "picks": io.read_picks,
}
CLEAN = {
    "model": """top,vp0,vs0,epsilon,delta,gamma,density,name
0,3048,1524,0.25,-0.05,0.1,2400,Größe
1524,4572,2286,0.1,0.02,0.125,2550.5,007
""",
    "receivers": """receiver,x,y,z
007,512345.5,6512345.25,1524
Gé,-12.5,0,-304.8
""",
    "sources": """source,x,y,z,t0,kind
007,1100.5,-200.25,1524,2016-11-24T06:48:25.123450Z,shot
é2,150,220.5,1710.5,2016-12-04T16:49:00.250000Z,event
""",
    "picks": """source,receiver,phase,time,sigma,azimuth
007,007,P,2016-11-24T06:48:25.623450Z,0.001,120.5
007,007,SH,2016-11-24T06:48:26.000250Z,0.002,121
é2,Gé,P,2016-12-04T16:49:01.500000Z,0.0015,-30.25
""",
}
TEXT = ("name", "receiver", "source", "kind", "phase")


def typed(name):
    """The clean table, as pandas alone reads it."""
    frame = pd.read_csv(streams.StringIO(CLEAN[name]), dtype=dict.fromkeys(TEXT, str))
    return frame.assign(**{key: pd.to_datetime(frame[key]) for key in {"t0", "time"} & set(frame)})


def csv(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def rows(frame):
    def cell(value):
        return value.tz_localize(None).to_pydatetime() if hasattr(value, "tz") else value

    return [list(frame), *([cell(value) for value in row] for row in frame.to_numpy(object))]


def workbook(change=lambda sheet: None, **sheets):
    """The bytes of an xlsx file. `change` is given its last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    change(sheet)
    book.save(stream := streams.BytesIO())
    return stream.getvalue()


def read(folder, name, content):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return READERS[name](path)


def assert_same(found, expected):
    def plain(frame):
        dates = dict.fromkeys(frame.select_dtypes("datetimetz"), "datetime64[ns, UTC]")
        kinds = {key: object if key in TEXT else dates.get(key, float) for key in frame}
        return frame.astype(kinds).reset_index(drop=True)[sorted(frame)]

    found, expected = plain(found), plain(expected)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-13, atol=0)
    for key in expected.select_dtypes("datetimetz"):
        assert found[key].tolist() == expected[key].tolist()
