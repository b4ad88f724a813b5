import numpy as np
import pytest

import pyanray as pa
from pyanray.io import read_log, read_tops

HEADER = """~Version
VERS. 2.0 : LAS
WRAP. NO : one line for each depth
~Well
STRT.M 1000 : start
NULL. -999.25 : null
WELL. Łódź 1 : well
~Curve
DEPT.M : depth
DT.US/M : P
DTS.US/M : S
RHOB.K/M3 : density
~ASCII
"""
ROWS = "1000.0 250.0 500.0 2500\n1000.5 200.0 -999.25 2600\n1001.0 312.5 625.0 2400\n"
LAS = HEADER + ROWS
EXPECTED = [[1000, 1000.5, 1001], [4000, 5000, 3200], [2000, np.nan, 1600], [2500, 2600, 2400]]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "well.las").write_bytes(text.encode(encoding))
        log = read_log(tmp_path / "well.las", **options)
        assert log.warnings == ()
        return np.array([log.depth, log.vp, log.vs, log.density])

    return read


@pytest.mark.parametrize(
    "text",
    [
        LAS,
        LAS.replace("\n", "\r\n").replace("1000.5", "# a remark\r\n\r\n1000.5"),
        LAS.lower(),
        LAS.replace("DT.", "DTCO.").replace("DTS.", "DTSM.").replace("RHOB", "ZDEN"),
        LAS.replace("-999.25", "2222"),
        LAS.replace(" -999.25 2600", "-999.25 2600"),
        LAS.replace("DEPT.M", "DEPT."),
        LAS.replace("VERS. 2.0", "VERS. 1.2"),
        HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
        HEADER + ROWS.replace(".", ","),
        HEADER.replace("WRAP. NO", "WRAP. YES") + ROWS.replace(" ", "\n"),
        HEADER.replace("~Well", "DLM. COMMA :\n~Well") + ROWS.replace(" ", ","),
        HEADER.replace("~A", "DTCO.US/F : empty\n~A") + ROWS.replace("\n", " -999.25\n"),
        HEADER.replace("~A", "DT.US/F : empty\n~A") + ROWS.replace("\n", " -999.25\n"),
        HEADER.replace("~A", "ROCK. : text\n~A") + ROWS.replace("\n", ' "grey shale"\n'),
    ],
    ids=lambda text: "",
)
def test_the_same_log_however_it_is_written(read, text):
    np.testing.assert_allclose(read(text), EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_encodings(read, encoding):
    np.testing.assert_allclose(read(LAS, encoding), EXPECTED)


@pytest.mark.parametrize(
    ("units", "row"),
    [
        (("F", "US/F", "usec/ft", "G/C3"), "76.2 152.4 2.5"),
        (("ft", "µs/ft", "km/s", "g/cc"), "76.2 2 2.5"),
        (("feet", "m/s", "ft/s", "kg/m^3"), "4000 6561.6798 2500"),
    ],
)
def test_units_are_honoured(read, units, row):
    header = HEADER.replace("STRT.M", "STRT.FT")
    for old, new in zip((".M ", ".US/M", ".US/M", ".K/M3"), units, strict=True):
        header = header.replace(old, f".{new} ", 1)
    values = read(f"{header}1000 {row}\n2000 {row}\n")
    np.testing.assert_allclose(values[:, 0], [304.8, 4000, 2000, 2500])


def test_a_curve_and_its_unit_can_be_named(read):
    text = LAS.replace("DT.US/M", "SLOW.").replace("DTS.US/M", "DTS.US/F")
    np.testing.assert_allclose(read(text, vp="slow (us/m)", vs="DTS[us/m]"), EXPECTED)
    with pytest.raises(pa.InputError, match="did you mean 'SLOW'"):
        read(text, vp="SLOWN")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LAS.replace("DT.US/M", "DT.US"), "DT, read as vp, has the unknown unit 'US'"),
        (LAS.replace("DTS.US/M", "DTS."), "has no unit"),
        (LAS.replace("DEPT.M", "TIME.S"), "unknown unit 'S'"),
        (LAS.replace("DEPT.M", "DEPT.FT"), "DEPT is in FT, but STRT in M"),
        (LAS.replace("K/M3", "G/C3"), "check the curve's unit"),
        (LAS.replace("DTS.", "X.").replace("DT.", "DTS.").replace("X.", "DT."), "too fast for vp"),
        (LAS.replace("DT.", "GR."), "no P sonic"),
        (LAS.replace("200.0 ", ""), "line 15: this row has 3 values"),
        (LAS.replace("200.0", "2OO"), "line 15: DT = '2OO' is not a number"),
        (LAS.replace("WRAP. NO", "WRAP. YES")[:-6], "line 16: this row has 3 values"),
        (HEADER, "no rows"),
        ("LASF\0\0\1", "not a text file .* save it as LAS"),
        ("~Version\n~A\n1 2 3\n", "no ~C section"),
        ("depth,vp\n1,2\n", "no ~A section"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_bad_file_gets_one_clear_error(read, text, words):
    with pytest.raises(pa.InputError, match=words) as caught:
        read(text)
    assert caught.value.file is not None


def test_lasio_is_given_a_stream_and_never_a_string(read, monkeypatch):
    import lasio

    given, real = [], lasio.read
    monkeypatch.setattr(
        lasio, "read", lambda source, **k: given.append(source) or real(source, **k)
    )
    read(LAS)
    assert [hasattr(source, "read") for source in given] == [True]


def test_tops_have_units_and_errors_name_their_line(tmp_path):
    path = tmp_path / "tops.csv"
    path.write_text("Top (ft);Name;Clay+Kerogen (%)\n1000;Muskwa;35\n900;Evie;\n")
    tops = read_tops(path)
    assert tops.loc[2].tolist() == [pytest.approx(304.8), "Muskwa", pytest.approx(0.35)]
    with pytest.raises(pa.InputError, match=r"tops.csv, line 3: layer 2 \(Evie\)"):
        pa.model_from_log(pa.rocks.WellLog([0, 1], 4000, 2000), tops)


def log_of(tmp_path, text, **options):
    (tmp_path / "well.las").write_text(text, "utf-8")
    return read_log(tmp_path / "well.las", **options)


@pytest.mark.parametrize(
    ("overlap", "vs", "words"), [(-999.25, 2500, "Spliced vs"), (1.0, np.nan, "not spliced")]
)
def test_runs_are_spliced_unless_they_disagree(tmp_path, overlap, vs, words):
    rows = zip(ROWS.splitlines(), (overlap, 2.5, -999.25), strict=True)
    text = HEADER.replace("~A", "VS.KM/S : run 2\n~A") + "".join(f"{a} {b}\n" for a, b in rows)
    log = log_of(tmp_path, text)
    np.testing.assert_allclose(log.vs, [2000, vs, 1600])
    assert words in log.warnings[0]
    assert log.warnings[0].code == ("curves-disagree" if np.isnan(vs) else "curves-spliced")
    assert np.isnan(log_of(tmp_path, text, vs="DTS").vs[1])


def test_an_optional_curve_in_a_strange_unit_does_not_block_the_log(tmp_path):
    text = LAS.replace("RHOB.K/M3", "DEN.%").replace("DTS.US/M", "DTS.DEGC")
    log = log_of(tmp_path, text, vs="none")
    assert np.isnan([log.vs, log.density]).all()
    assert "DEN, read as density, has the unknown unit '%'" in log.warnings[0]
    assert log.warnings[0].code == "curve-dropped"
    with pytest.raises(pa.InputError, match="unknown unit '%'"):
        log_of(tmp_path, text, vs="none", density="DEN")


def test_a_mislabelled_slowness_is_noticed_but_mud_is_not(tmp_path):
    shear = log_of(tmp_path, LAS.replace("DTS.US/M", "DTS.US/F")).warnings[0]
    both = log_of(tmp_path, LAS.replace("US/M", "US/F")).warnings[0]
    assert "vp/vs is about 6.6" in shear
    assert "far too low" in both
    assert shear.code == both.code == "curve-units"
    assert pa.rocks.WellLog([0, 1], 1650, 250, 1800).warnings == ()


def test_a_curve_that_ends_early_lowers_the_coverage():
    log = pa.rocks.WellLog(range(100), [4000] * 40 + [np.nan] * 60, 2000, 2500)
    assert pa.model_from_log(log, [0]).coverage == pytest.approx([0.4], abs=0.01)
