"""Whatever a file holds, a reader gives a usable table or an InputError."""

import csv
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.saved_tables import CLEAN, read, rows, typed, workbook

from pyanray import InputError, io
from pyanray._vocabulary._dates import MISSING

TABLES = [
    *CLEAN.items(),
    ("picks", "event,sta,P (ms),S (ms),p_error\na,r,100,200,0.1\na,q,150,250,0.1\n"),
    ("picks", "event,sta,date,tp,ts\na,r,24/11/2016,06:00:01,06:00:02\n"),
    ("model", "elev (km),vp,vs\n1,3000,1500\n-1,4000,2000\n"),
]
EXTREMES = (
    *(
        "1e308",
        "-1e308",
        "5e-324",
        "1e999",
        "inf",
        "9" * 400,
        "-0",
        "1,500",
        "1.500.000",
        "ft",
        "%",
    ),
    *("9999-12-31T23:59:59", "0000-00-00 00:00", "2016-000T00:00", "31 Ju 2016 1:00", "١٢", "²"),
    *("2016-11-04T00:00:00+99:99", "2016-11-04T00:00:00." + "9" * 30, "2262-04-12T00:00", "24:00"),
    *("z", "P", "s_time", "date", "elevation (km)", "time (", "x_", "source (m)"),
)
cells = (
    st.sampled_from(EXTREMES)
    | st.floats().map(repr)
    | st.text("0123456789-+/:.,eTZ aJn'\"#;(\t\n", max_size=24)
    | st.text(st.characters(codec="utf-8"), max_size=6)
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("garbage")


@pytest.fixture(scope="module")
def book():
    return workbook(a=rows(typed("picks")))


@pytest.fixture(scope="module")
def tables(folder):
    return {text: read(folder, name, text) for name, text in TABLES}


@given(table=st.sampled_from(TABLES), place=st.integers(0, 99), cell=cells)
def test_any_cell_is_read_or_refused_and_never_lost(folder, tables, table, place, cell):
    name, text = table
    lines = [line.split(",") for line in text.splitlines()]
    row, column = divmod(place % (len(lines) * len(lines[0])), len(lines[0]))
    lines[row][column] = '"' + cell.replace('"', '""') + '"'
    clean = tables[text]
    with suppress(InputError):
        found = read(folder, name, "\n".join(map(",".join, lines)))
        assert not np.isinf(found.select_dtypes(float)).any(axis=None)
        if row and column and cell.strip().lower() not in MISSING and len(found) == len(clean):
            assert found.isna().sum().sum() == clean.isna().sum().sum()


@given(name=st.sampled_from(list(CLEAN)), at=st.floats(0, 1), junk=st.binary(max_size=9))
def test_damaged_bytes_are_read_or_refused(folder, book, name, at, junk):
    for kind, content in (name, CLEAN[name].encode()), ("picks", book):
        cut = int(at * len(content))
        with suppress(InputError):
            found = read(folder, kind, content[:cut] + junk + content[cut + len(junk) :])
            assert not np.isinf(found.select_dtypes(float)).any(axis=None)


@given(name=st.text("=+-@'\";, 1a.", min_size=1, max_size=6).filter(lambda s: s == s.strip()))
def test_any_id_is_written_harmless_and_read_back(folder, name):
    io.write_table(pd.DataFrame({"source": [name], "x": -1.0}), folder / "out.csv")
    assert io.read_sources(folder / "out.csv").source.tolist() == [name]
    written = list(csv.reader((folder / "out.csv").read_text().splitlines()))[1][0]
    assert written[0] not in "=+-@" or np.isfinite(float(written))
