"""Tables of many blocks: the short cut, the rules and a single block must all agree."""

import os
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from pyanray import InputError, LayeredModel, Project, io
from pyanray.io import _table_text, _tables
from pyanray.io._atomic import write_paths

MODEL = LayeredModel(0, 3000, 1500)
EPOCH = pd.Timestamp("2016-11-04", tz="UTC")


def picks(n_sources, n_receivers=5, dates=False):
    ids = [f"e{i}" for i in range(n_sources)], [f"{i:03}" for i in range(n_receivers)], ["P", "S"]
    table = pd.MultiIndex.from_product(ids, names=["source", "receiver", "phase"]).to_frame(False)
    rng = np.random.default_rng(0)
    time = rng.uniform(0, 1e7, len(table))
    time = EPOCH + pd.to_timedelta((1e9 * time).astype(int)) if dates else time
    return table.assign(time=time, sigma=rng.choice([np.nan, 1e-3, 2e-3], len(table)))


def receivers(n):
    return pd.DataFrame({"receiver": [f"{i:03}" for i in range(n)], "x": 0, "y": 0, "z": range(n)})


@pytest.fixture
def read(tmp_path, monkeypatch):
    def read(text, block=600, short=0):
        monkeypatch.setattr(_tables, "_BLOCK", block)
        monkeypatch.setattr(_tables, "_SHORT", short)
        (tmp_path / "picks.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return io.read_picks(tmp_path / "picks.csv")

    return read


STYLES = {
    "plain": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces": lambda text: text.replace(",\n", ",NA\n").replace(",", " \t "),
    "quotes": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
    "padding": lambda text: text.replace(",", " , ").replace("\n", ",,\r\n"),
    "short rows": lambda text: text.replace(",\n", "\n"),
    "comments": lambda text: text.replace("\ne", "\n\n# next\n,,\n" + text[: text.index("\n") + 2]),
    "zones": lambda text: text.replace("Z", "+00:00"),
}


@pytest.mark.parametrize("dates", [False, True])
@pytest.mark.parametrize("style", STYLES)
def test_common_styles_take_the_short_cut_and_read_exactly(read, monkeypatch, style, dates):
    table, by_rule, rule = picks(16, dates=dates), [], _tables._Reader._by_rule

    def spy(reader, lines, cells):
        by_rule.extend(lines)
        return rule(reader, lines, cells)

    monkeypatch.setattr(_tables._Reader, "_by_rule", spy)
    found = read(STYLES[style](_table_text.table_text(table)))
    assert len(set(by_rule)) < len(table) / 4
    assert (found.dtypes[:3] == "category").all()
    found = found.astype(table.dtypes[:3]).reset_index(drop=True)
    pd.testing.assert_frame_equal(found, table, check_exact=True)


JUNK = [
    *("", " ", "\t", '"', '""', '"a\nb"', '"a\n\n# b"', "#", "# a", "#a", "\n", "\n\n", ",", ";"),
    *("inf", "True", "nan", "nUll", "1d3", "1_0", "0x1", "1,5", '"1,5"', '"1,500"', "1.5", "1e999"),
    *("\N{MINUS SIGN}1", "\xa0", "\ufeffe", "é", "9" * 30, "9" * 400, "1 2", "source", "a,b,c"),
    *("2016-02-30T00:00:00", "2016-02-29 23:59:59.5-03:30", "2016-01-01T00:00", "2016-01-01"),
    *("2016-13-01T00:00:00", "2016-01-01T24:00:00", "1600-01-01T00:00:00", "2016-01-01T00:00:60"),
]


@pytest.mark.parametrize("style", ["plain", "semicolons", "spaces", "quotes"])
def test_an_odd_cell_gives_the_same_table_or_error_however_the_file_is_read(read, style):
    def outcome(text, **sizes):
        try:
            return _table_text.table_text(read(text, **sizes).reset_index())
        except InputError as error:
            return str(error)

    rng = np.random.default_rng(1)
    tables = [_table_text.table_text(picks(2, 4, dates)) for dates in (False, True)]
    for junk in JUNK:
        for column in (3, rng.choice([0, 2, 4])):
            rows = [line.split(",") for line in tables[junk[4:5] == "-"].splitlines()]
            rows[rng.integers(1, len(rows))][column] = "@"
            text = STYLES[style]("".join(",".join(row) + "\n" for row in rows)).replace("@", junk)
            assert outcome(text, block=400) == outcome(text, block=10**6, short=10**6), text


def test_late_lines_decide_the_encoding_the_decimal_mark_and_the_kind_of_time(read):
    head = "source\treceiver\tphase\ttime\tsigma\n" + "a\tr\tP\t\t1,500\n" * 200
    found = read((head + "é\tr\tP\t2016-11-04T00:00:00\t0,5").encode("cp1252"))
    assert found.loc[202].tolist() == ["é", "r", "P", EPOCH, 0.5]
    assert found.time.count() == 1
    assert found.sigma[2] == 1.5


def test_a_quoted_cell_may_cross_blocks(read):
    found = read('source,receiver,phase,time\n"' + "a\n" * 900 + 'b",r,P,1\nc,r,P,2\n')
    assert found.time.to_dict() == {2: 1, 903: 2}


def test_a_pipe_is_read():
    out, into = os.pipe()
    os.write(into, b"source,receiver,phase,time\na,r,P,1.5\n")
    os.close(into)
    assert io.read_picks(f"/dev/fd/{out}").time.tolist() == [1.5]
    os.close(out)


def test_a_project_names_the_lines_of_a_late_duplicate(read):
    text = _table_text.table_text(picks(20)).replace("\ne9,", "\n\ne9,") + "e0,001,P,5\n"
    with pytest.raises(InputError, match=r"line 212: the P pick of source 'e0' .* of line 4"):
        Project(MODEL, receivers(5), read(text))


@pytest.mark.parametrize("dates", [False, True])
def test_categories_give_the_survey_that_text_does(dates):
    text = picks(12, dates=dates).sample(frac=1, random_state=0).assign(azimuth=np.arange(120.0))
    coded = text.astype(dict.fromkeys(["source", "receiver", "phase"], "category"))
    text, coded = (
        table[(table.source != "e3") & (table.receiver != "004")] for table in (text, coded)
    )
    plain, survey = (Project(MODEL, receivers(4), table).survey for table in (text, coded))
    assert survey.source_ids.tolist() == plain.source_ids.tolist() == text.source.unique().tolist()
    rows = text.iloc[survey.picks.row]
    assert survey.source_ids[survey.picks.source].tolist() == rows.source.tolist()
    assert survey.receiver_ids[survey.picks.receiver].tolist() == rows.receiver.tolist()
    elapsed = rows.time - rows.groupby("source").time.transform("min")
    seconds = elapsed / pd.Timedelta(1, "s") if dates else elapsed
    np.testing.assert_array_equal(survey.picks.time, seconds)
    np.testing.assert_array_equal(survey.picks.sigma, rows.sigma.fillna(0.001))
    np.testing.assert_array_equal(survey.picks.azimuth, np.radians(rows.azimuth))
    assert survey.picks.t0.strides == survey.picks.azimuth_sigma.strides == (0,)


def test_keys_beyond_32_bits_make_no_false_duplicate():
    n = 2**16  # with 6 phases, sources 0 and n / 2 would share a 32-bit key
    sources = pd.DataFrame({"source": range(n // 2 + 1)})
    table = pd.DataFrame({"source": [0, n // 2], "receiver": "000", "phase": "P", "time": 1.0})
    assert Project(MODEL, receivers(n), table, sources).survey.picks.source.tolist() == [0, n // 2]


def test_a_project_holds_few_bytes_for_a_pick(tmp_path):
    io.write_table(picks(500, 100).drop(columns="sigma"), tmp_path / "picks.csv")
    tracemalloc.start()
    project = Project(MODEL, receivers(100), io.read_picks(tmp_path / "picks.csv"))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 40 * len(project.picks)


def test_written_text_is_that_of_pandas(monkeypatch):
    monkeypatch.setattr(_table_text, "_ROWS_AT_ONCE", 2)
    table = pd.DataFrame(
        {
            "a,b": [0.1, -0.0, 0.0, np.nan, np.inf, 1e16, 1e-5, 1 / 3],
            "id": pd.Categorical(["x", None, 'a "b"', "c,d", "e\nf", "x", "", "é"]),
            "mixed": [1, 1.0, True, None, "a,b", (1, 2), np.nan, ""],
            "whole": pd.array([1, None, *range(6)], dtype="Int64"),
            "single": np.float32(0.1),
            "flag": True,
        }
    )
    for part in (table, table[["id"]], table[:0]):
        assert _table_text.table_text(part) == part.to_csv(index=False, lineterminator="\n")
    pieces = _table_text.table_pieces([table[:3], table[3:]])
    assert "".join(pieces) == _table_text.table_text(table)


def test_a_stream_that_fails_leaves_the_old_file(tmp_path):
    def parts():
        yield picks(1)
        raise InputError("no more")

    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match="no more"):
        write_paths({tmp_path / "out.csv": _table_text.table_pieces(parts())})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
