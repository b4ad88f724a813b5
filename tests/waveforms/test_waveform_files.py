import pickle
import struct

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.signal import filter as filters

from pyanray import io
from pyanray.errors import InputError
from pyanray.waveforms import Record, bandpass

START = obspy.UTCDateTime(2020, 1, 1)
DATA = np.random.default_rng(0).normal(size=(6, 2000)).astype(np.float32)
Z_DOWN = np.array([[1], [1], [-1]])


def trace(channel, data, late=0.0, delta=0.001, **more):
    header = {"station": "A", "channel": channel, "starttime": START + late, "delta": delta}
    return obspy.Trace(np.ascontiguousarray(data), header | more)


def three(channels=("GPE", "GPN", "GPZ"), **more):
    return [trace(channel, row, **more) for channel, row in zip(channels, DATA, strict=False)]


@pytest.fixture
def read(tmp_path):
    def read(traces):
        obspy.Stream(traces).write(file := str(tmp_path / "[a].mseed"), "MSEED", reclen=512)
        return io.read_waveforms(file)

    return read


@pytest.mark.parametrize("letters", ["ENZ", "21Z"])
def test_components_become_east_north_and_down_and_are_written_back(read, tmp_path, letters):
    (record,) = read([*three([f"GP{each}" for each in letters]), trace("GDZ", DATA[3])])
    assert (record.data == DATA[:3] * Z_DOWN).all()
    record.data[0, 50:60] = np.nan
    io.write_waveforms([record], tmp_path / "b.mseed")
    (again,) = io.read_waveforms(tmp_path / "b.mseed")
    np.testing.assert_array_equal(again.data, record.data)
    assert (again.is_oriented, again.start) == (letters == "ENZ", pd.Timestamp("2020-01-01T00Z"))


@pytest.mark.parametrize(
    ("resumes", "factor", "fault"), [(1100, 1, "gap"), (900, 1, ""), (900, 2, "gap")]
)
def test_a_gap_or_an_overlap_spoils_only_its_own_samples(read, resumes, factor, fault):
    rest = trace("GPE", factor * DATA[0, resumes:], resumes / 1000)
    (record,) = read([trace("GPE", DATA[0, :1000]), rest, *three()[1:]])
    assert [record.fault(*span) for span in ((0, 0.8), (0.8, 1.2), (1.2, 1.9))] == ["", fault, ""]


def test_unequal_rates_missing_and_repeated_components_get_statuses(read):
    for traces, status in (
        ([trace("GPE", DATA[0], delta=0.002), *three()[1:]], "unequal-sampling"),
        (three()[1:], "missing-component"),
        ([trace("GPE", DATA[4]), *three()], "repeated-component"),
    ):
        assert read(traces)[0].fault(0, 1) == status


def test_a_component_that_is_sampled_late_is_interpolated(read):
    times = np.arange(500) / 1000
    lates = {"GPE": 0, "GPN": 0.0003}
    traces = [trace(name, np.sin(300 * (times + late)), late) for name, late in lates.items()]
    (record,) = read([*traces, trace("GPZ", np.full(500, 0.1), 0.0007)])
    assert record.data[1, 20:480] == pytest.approx(record.data[0, 20:480], abs=1e-4)
    assert record.fault(0.1, 0.2) == "dead-component"


def test_sensors_at_one_station_keep_their_names_in_any_window(read, tmp_path):
    assert [each.station for each in read(three() + three(("HHE", "HHN", "HHZ")))] == [
        "A.GP",
        "A.HH",
    ]
    read(three(location="00") + three(location="10", late=100))
    files = pickle.loads(pickle.dumps(io.WaveformFiles(tmp_path)))
    start = pd.Timestamp("2020-01-01T00:00:00.5Z")
    (record,) = files.records("", start, start + pd.Timedelta(1, "s"))
    assert (record.station, record.start, len(record)) == ("A.00", start, 1001)


@pytest.mark.parametrize(("azimuth", "up"), [(30, 0), (200, 180)])
def test_sac_angles_orient_a_record(tmp_path, azimuth, up):
    (east, north, down), a = DATA[:3], np.radians(azimuth)
    for name, data, angles in (
        ("DH1", east * np.sin(a) + north * np.cos(a), {"cmpaz": azimuth, "cmpinc": 90}),
        ("DH2", north * np.sin(a) - east * np.cos(a), {"cmpaz": azimuth - 90, "cmpinc": 90}),
        ("DHZ", down if up else -down, {"cmpinc": up}),
    ):
        trace(name, data, sac=angles).write(str(tmp_path / f"e1.{name}.sac"), "SAC")
    (record,) = io.WaveformFiles(tmp_path).by_source()["e1"]
    assert record.is_oriented
    assert record.data == pytest.approx(DATA[:3], abs=1e-5)


def write_segy(file):
    with pytest.warns(UserWarning, match="CREATING"):
        obspy.Stream([trace("", row) for row in DATA]).write(str(file), "SEGY", data_encoding=5)


def write_seg2(file):
    def text(*lines):
        words = b"".join(struct.pack("<H", len(x) + 3) + x.encode() + b"\0" for x in lines)
        return words.ljust(96, b"\0")

    head = struct.pack("<HHHHBccBcc", 0x3A55, 1, 24, 6, 1, b"\0", b"\0", 1, b"\n", b"\0")
    opening = struct.pack("<HHIIB", 0x4422, 128, 8000, 2000, 4).ljust(32, b"\0")
    blocks = [opening + text("SAMPLE_INTERVAL 0.001") + row.tobytes() for row in DATA]
    places = struct.pack("<6I", *(152 + 8128 * np.arange(6)))
    date = text("ACQUISITION_DATE 01/JAN/2020", "ACQUISITION_TIME 00:00:00")
    file.write_bytes(head.ljust(32, b"\0") + places + date + b"".join(blocks))


@pytest.mark.parametrize("write", [write_segy, write_seg2])
def test_unnamed_traces_follow_the_trace_order(tmp_path, write):
    write(file := tmp_path / "shot.dat")
    for order, rows in (("ZNE", [5, 4, 3]), ("ZZ1122", [5, 3, 1])):
        files = io.WaveformFiles(file, order, ["top", "foot"])
        start = pd.Timestamp("2020-01-01T00Z")
        for span in ((0.0, 1.0), (start, start + pd.Timedelta(5, "s"))):
            (record,) = files.records("shot", *span, stations=["foot"])
            assert (record.data == DATA[rows] * Z_DOWN).all()
    with pytest.raises(InputError, match="trace order"):
        io.read_waveforms(file)
    file.write_bytes(file.read_bytes()[:-3001])
    with pytest.raises(InputError, match="cut short"):
        io.read_waveforms(file, "ZNE")


@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_a_file_that_is_cut_short_is_told_of_and_a_stray_one_is_not(read, tmp_path, kind):
    read(three())
    (tmp_path / "notes.txt").write_text("not a waveform")
    trace("GPZ", DATA[0], station="B").write(str(file := tmp_path / f"b.{kind}"), kind)
    file.write_bytes(file.read_bytes()[:5000])
    files = io.WaveformFiles(tmp_path)
    assert files.read()[0].fault(0, 1.9) == ""
    assert [file.name in each for each in files.unreadable] == [True]
    assert files.unreadable[0].code == "unreadable-file"
    with pytest.raises(InputError, match=file.name):
        io.read_waveforms(tmp_path)


def test_seconds_count_from_a_sources_first_sample(read, tmp_path):
    read(three() + three(station="B", late=0.25))
    found = io.WaveformFiles(tmp_path).records("[a]", 0.0, 1.0)
    assert [each.offset(1.0) for each in found] == [1, 0.75]


@pytest.mark.parametrize("zero_phase", [False, True])
def test_the_filter_is_obspys_and_keeps_to_each_side_of_a_gap(zero_phase):
    data = DATA[0].astype(float)
    theirs = filters.bandpass(data - data.mean(), 30, 200, 1000, zerophase=zero_phase)
    assert bandpass(data, 0.001, (30, 200), zero_phase)[500:] == pytest.approx(theirs[500:])
    record = Record("A", [np.r_[data, np.nan, data + 9]] * 3, 0.001).filtered((30, 200), zero_phase)
    assert record.data[0, :2000] == pytest.approx(record.data[0, 2001:])
