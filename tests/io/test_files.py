from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.media import ORTHORHOMBIC, random_model, seeds
from support.surveys import survey

from pyanray import Grid, InputError, LayeredModel, Model3D, Surface, io, trace

CLEAN = "top,vp0,vs0,epsilon,name\n0,3048,1524,0.25,Größe\n304.8,4572,2286,,b\n"
EXPECTED = LayeredModel([0, 304.8], [3048, 4572], [1524, 2286], [0.25, 0], name=["Größe", "b"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, reader=io.read_model):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        "Model of the pad, from the top down\n# vp0 is from logs\n\n" + CLEAN + "# the end\n",
        "# " + CLEAN.replace("top,vp0", "Top,VP0"),
        "top vp0   vs0 epsilon name\n0  3048 1524 0.25 Größe\n304.8 4572 2286 0 b\n",
        "top_ft,vp0 (km/s),vs0 [ft/s],epsilon,name\n0,3.048,5000,.25,Größe\n1000,4.572,7.5e3,0,b",
    ],
)
def test_untidy_files_give_the_clean_result(read, content):
    pd.testing.assert_frame_equal(read(content).to_frame(), EXPECTED.to_frame())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04\x00\x00", "not a readable xlsx"),
        (b"\x7fELF\x00\x00", "not a text file"),
        ("top,vp0,vs0,name\n0,3000,1500,Сланец".encode("cp1251"), "save it as CSV in UTF-8"),
        ("0,3000,1500\n", "line 1: has no header"),
        ("top,vp0\n0,3000\n", "line 1: the column 'vs0' is missing"),
        ("top,vp0,vs0\n", "at least one layer"),
        ("top,vp0,vs0,vp0\n0,1,2,3\n", "appears twice"),
        ("top,vp0,vs0,epsilom\n0,3000,1500,0.1\n", "line 1: .*did you mean 'epsilon'"),
        ("top,vp0 (mph),vs0\n0,3000,1500\n", "unknown unit 'mph'"),
        ("top,vp0,vs0\n\n0,3000,fast\n", "line 3: vs0 = 'fast' is not a number"),
        ("top,vp0,vs0\n0,3,000,1500\n", "line 2: this row has 4 cells"),
        ("top\tvp0\tvs0\n0\t3,000\t1,500\n", "line 2: .*thousands"),
        ("top;vp0;vs0\n0,5;3.000;1.500\n", "line 2: .*decimal commas"),
        ('top,vp0,vs0,name\n0,3000,1500,"a\n9,3000,1500,b\n', "line 2: a quotation mark"),
        (
            "top,vp0,vs0\n0,3000,1500\n9,3.1,1.6\n",
            "line 3: layer 2: vp0 = 3.1 is evidently in km/s",
        ),
        ("top,vp0,vs0\n0,3000,\n", "line 2: layer 1: vs0"),
    ],
)
def test_a_bad_table_is_refused_by_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=r"table\.csv.*" + message):
        read(content)


def test_ids_stay_text(read):
    table = read("receiver,x,y,z\n007,0,0,0\nNA,0,0,0\n#3,0,0,0\n1e3,0,0,0\n", io.read_receivers)
    assert table.receiver.tolist() == ["007", "NA", "#3", "1e3"]


def test_dates_keep_their_zone_and_their_nanoseconds(read):
    rows = ["a,r,P,2016-11-04T06:48:25.123456789Z", "a,r,S,2016-11-04 08:48:26+02:00"]
    time = read("\n".join(["source,receiver,phase,time", *rows]), io.read_picks).time
    assert time.diff().iloc[1] == pd.Timedelta(876_543_211, "ns")
    with pytest.raises(InputError, match=r"line 3: .*all dates .*, or all seconds"):
        read("\n".join(["source,receiver,phase,time", rows[0], "a,r,S,12.5"]), io.read_picks)


@given(damage=st.lists(st.tuples(st.integers(0, len(CLEAN)), st.binary(max_size=4)), max_size=4))
def test_a_damaged_file_gives_a_model_or_an_input_error(read, damage):
    content = CLEAN.encode()
    for place, junk in damage:
        content = content[:place] + junk + content[place + 2 :]
    try:
        outcome = read(content)
    except InputError as error:
        outcome = error
    assert "table.csv" in str(outcome) or np.isfinite(outcome.vp0).all()


@given(rng=seeds)
def test_a_written_model_reads_back_to_the_last_bit(tmp_path_factory, rng):
    model, path = random_model(rng), tmp_path_factory.mktemp("model") / "model.csv"
    io.write_model(model, path)
    assert io.read_model(path) == model


def test_a_written_project_reads_back(tmp_path):
    project = survey(
        shots=1,
        loss="huber",
        free=["vp0"],
        continuous=True,
        priors={"vp0": {"mean": [3400.0, 4000.0], "sigma": 100}},
        bounds={"vp0": [3000, np.inf]},
        z=[0, 2000],
        name='a "name"',
    ).project
    again = io.read_project(io.write_project(project, tmp_path))
    for part in ("model", "name", "pick_settings", "location"):
        assert getattr(again, part) == getattr(project, part)
    assert (again.inversion.priors, again.inversion.bounds) == (
        project.inversion.priors,
        project.inversion.bounds,
    )
    np.testing.assert_array_equal(again.survey.picks.time, project.survey.picks.time)


def test_a_model_file_mixes_tilted_layers_and_stiffnesses(read, tmp_path):
    model = read(
        "top,vp0,vs0,epsilon,tilt,tilt_azimuth,density,c11 (GPa),c22_gpa,c33,c44,c55,c66,c12\n"
        "0,3000,1500,0.22,90,90,,,,,,,,\n"
        "500,,,,,,2500,40,50,2.25e10,5e9,6e9,7e9,1e10\n"
    )
    time = trace(model, [[0, 0, 0], [0, 0, 900]], [[1200, 0, 0], [1200, 0, 900], [0, 0, 360]]).time
    assert time[[0, 1, 0], [0, 1, 2]] == pytest.approx([0.4, 0.3, 0.1])
    io.write_model(model, tmp_path / "model.csv")
    assert io.read_model(tmp_path / "model.csv") == model


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,,4e10,4e10,3e10,1e10,1e10,1e10", "need a density"),
        ("0,2500,40,40,30,10,10,10", "give Pa"),
        ("0,2500,4e10,4e10,3e10,1e10,1e10,", "not positive definite"),
    ],
)
def test_a_bad_stiffness_is_refused(read, row, message):
    with pytest.raises(InputError, match=f"line 2: layer 1: .*{message}"):
        read("top,density,c11,c22,c33,c44,c55,c66\n" + row)


def three_dimensional():
    nodes = [0, 400, 1000]
    dome = Surface(nodes, nodes, 304.8 + np.outer([0, -30, 10], [1, 2, 0]))
    stiffness = ORTHORHOMBIC * np.linspace(1, 2, 27).reshape(3, 3, 3, 1, 1)
    return Model3D(
        EXPECTED.replace(tilt=10), {2: dome}, {2: Grid(nodes, nodes, nodes, stiffness, 2400)}, True
    )


def test_a_3d_model_reads_back_and_so_does_a_file_of_version_1(tmp_path):
    io.write_model(three_dimensional(), tmp_path / "model.npz")
    assert io.read_model(tmp_path / "model.npz") == three_dimensional()
    assert io.read_model(Path(__file__).with_name("model-version-1.npz")) == three_dimensional()
    with pytest.raises(InputError, match=r"end it in \.npz"):
        io.write_model(three_dimensional(), tmp_path / "model.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "upgrade pyanray"),
        ({"format": "x"}, "not a pyanray"),
        ({"grid/2/w": 1}, "unknown part"),
    ],
)
def test_a_foreign_3d_file_is_refused(tmp_path, changes, message):
    with np.load(Path(__file__).with_name("model-version-1.npz")) as archive:
        np.savez(tmp_path / "model.npz", **(dict(archive) | changes))
    with pytest.raises(InputError, match=message):
        io.read_model(tmp_path / "model.npz")


def test_a_truncated_3d_file_is_refused(tmp_path):
    whole = Path(__file__).with_name("model-version-1.npz").read_bytes()
    for size in (0, 10, len(whole) // 2, len(whole) - 1):
        (tmp_path / "model.npz").write_bytes(whole[:size])
        with pytest.raises(InputError, match="not a readable"):
            io.read_model(tmp_path / "model.npz")
