import re
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pyanray as pa

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def demo_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return pa.io.write_project(pa.synthetic.horn_river().project, "demo-output")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_of_a_page_runs(page, demo_folder):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    plt.close("all")
    assert names["result"].converged


def test_the_python_of_the_shooting_page_runs(demo_folder):
    names = {}
    exec("\n".join(blocks("docs/shooting.md", "python")), names)
    assert {*names["rays"].status.flat, *names["converted"].status.flat} == {"ok"}


def test_the_python_of_the_location_page_runs(demo_folder):
    names = {}
    exec("\n".join(blocks("docs/location.md", "python")), names)
    plt.close("all")
    assert names["density"].shape == (21, 21, 21)
    assert names["by_depth"].sum() > 0


def test_the_python_of_the_anray_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("docs/anray.md", "python")), names)
    plt.close("all")
    assert len(names["arrivals"]) == 36


def test_the_project_file_of_the_manual_shows_the_defaults_and_valid_options(demo_folder):
    (text,) = blocks("docs/files.md", "toml")
    demo_folder.write_text(text)
    project = pa.read_project(demo_folder)
    assert project.pick_settings == pa.PickSettings()
    for section, defaults in (
        ("inversion", pa.InversionSettings()),
        ("location", pa.LocationSettings()),
        ("fractures", pa.FractureSettings()),
    ):
        for key, value in tomllib.loads(text)[section].items():
            default = getattr(defaults, key)
            assert value == (list(default) if isinstance(default, tuple) else default)

    demo_folder.write_text(re.sub(r"(?m)^# (?!station_terms|covariance)", "", text))
    assert pa.read_project(demo_folder).inversion.layers == ["Muskwa", 3]


@pytest.mark.slow
def test_the_fracture_search_of_the_manual_warns_of_the_demos_narrow_azimuths():
    names = {}
    exec("\n".join(blocks("docs/fracture-search.md", "python")), names)
    plt.close("all")
    assert not names["result"].detected
    assert "The azimuths are narrow" in pa.plot.report(names["result"])
