import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import pyanray as pa
from pyanray.cli import _simulate, main
from pyanray.errors import InputError
from pyanray.waveforms import DiscreteFracture

SIMULATE = "simulate model.csv receivers.csv --threads 1 --frequency 40 -o records"
IMAGE = "image records --model model.csv --receivers receivers.csv --threads 1 -o image"


@pytest.fixture(autouse=True)
def survey(tmp_path, monkeypatch):
    """A line that runs north."""
    monkeypatch.chdir(tmp_path)
    Path("model.csv").write_text("top,vp0,vs0,density\n0,3000,1731,2100\n")
    rows = "".join(f"R{number},50,{1000 + 20 * number},0\n" for number in range(21))
    Path("receivers.csv").write_text(f"receiver,x,y,z\n{rows}")
    Path("cracks.csv").write_text("x1,z1,x2,z2,bn (m/Pa),bt\n1180,90,1180,170,1e-9,1e-9\n")
    Path("sources.csv").write_text("source,x,y,z,fz\nblast,50,1100,330,\npush,50,1260,330,1\n")


def run(command):
    return main(command.split())


@pytest.mark.slow
def test_simulated_files_are_imaged_as_they_are(monkeypatch):
    monkeypatch.setattr(_simulate, "_FRAMES", 2)
    pictures = "--snapshots 0.05 --animation"
    assert run(f"{SIMULATE} --fractures cracks.csv --plane-wave 220 {pictures}") == 0
    assert run(IMAGE) == 0
    ridge = pd.read_csv("image/ridges.csv").iloc[0]
    assert [ridge.east, ridge.north, ridge.z] == pytest.approx([50, 1180, 130], abs=20)
    summary = json.loads(Path("image/summary.json").read_text())
    assert summary["warnings"] == summary["findings"] == []
    assert summary["settings"]["azimuth"] == 0
    assert {path.name for path in Path("image").iterdir()} == {*summary["files"]}
    with np.load("image/image.npz") as arrays, Image.open("records/plane-wave.gif") as movie:
        assert arrays["strength"].shape == (len(arrays["z"]), len(arrays["x"]))
        assert movie.n_frames == 2
    assert len(pa.io.read_fractures("image/ridges.csv")) == summary["ridges"]


@pytest.mark.slow
def test_sources_replace_an_earlier_run_and_picks_find_them_in_continuous_records():
    coarse = "--spacing 6 --free-surface"
    assert run(f"{SIMULATE} --plane-wave 50 --duration 0.01 {coarse}") == 0
    summary = json.loads(Path("records/summary.json").read_text())
    assert summary["findings"] == [{"code": "coarse-grid", "message": summary["warnings"][0]}]
    assert run(f"{SIMULATE} --fractures cracks.csv --sources sources.csv {coarse}") == 0
    files = pa.io.WaveformFiles("records").by_source()
    assert list(files) == ["blast", "push"]

    picks, y = [], 1000 + 20 * np.arange(21)
    for minute, (source, north) in enumerate({"blast": 1100, "push": 1260}.items()):
        start = pd.Timestamp(2021, 3, 4, 5, minute, tz="UTC")
        dated = [replace(each, start=start) for each in files[source]]
        pa.io.write_waveforms(dated, f"days/{minute}.mseed")
        times = start + pd.to_timedelta(0.025 + np.hypot(y - north, 330) / 3000, "s")
        rows = {"source": source, "receiver": [x.station for x in dated], "time": times}
        picks.append(pd.DataFrame(rows).assign(phase="P"))
    pd.concat(picks)[1:].to_csv("picks.csv", index=False)
    assert run(f"{IMAGE.replace('records', 'days')} --picks picks.csv {coarse}") == 0
    assert pd.read_csv("image/events.csv")["receivers"].tolist() == [20, 21]
    assert pd.read_csv("image/statuses.csv")["status"][0] == "no-p-pick"
    assert pd.read_csv("image/ridges.csv")["x"][0] == pytest.approx(1180, abs=20)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--plane-wave 200 --spacing 0.001", "take a wider spacing"),
        ("--sources sources.csv --z 0 100", "source 'blast' at (1100, 330) is outside"),
        ("--sources sources.csv --angle 10", "are for --plane-wave"),
        ("--plane-wave nan", "depth must be a number"),
    ],
)
def test_bad_input_writes_nothing(options, cause, capsys):
    assert run(f"{SIMULATE} {options}") == 2
    assert cause in capsys.readouterr().err
    assert not Path("records").exists()


def test_a_table_of_fractures_has_units_defaults_and_errors_by_line():
    file = Path("cracks.csv")
    file.write_text("x1 (km),z1,x2,z2,bn,bt\n1,10,1000,50,,\n0,0,3,4,1e-10,0\n")
    expected = [
        DiscreteFracture((1000, 10), (1000, 50)),
        DiscreteFracture((0, 0), (3, 4), 1e-10, 0),
    ]
    assert pa.io.read_fractures(file) == expected
    for heading, cause in (
        ("bn", "line 2: a fracture's bn must be a compliance"),
        ("kn", "unknown column 'kn'"),
        ("bn (1/Pa)", "unknown column"),
    ):
        file.write_text(f"x1,z1,x2,z2,{heading}\n0,0,0,9,6.2e8\n")
        with pytest.raises(InputError, match=cause):
            pa.io.read_fractures(file)


def test_an_image_needs_a_coda_and_leaves_the_simulations_summary_alone(capsys):
    assert run(f"{SIMULATE} --plane-wave 120 --angle 10 --spacing 6") == 0
    assert run(f"{IMAGE} --spacing 6 --pulse 10") == 2
    assert "no coda" in capsys.readouterr().err
    assert run(IMAGE.replace("-o image", "-o records")) == 2
    assert "summary.json" in capsys.readouterr().err
