import json
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure
from support.splitting_surveys import SHALE, survey

import pyanray as pa
from pyanray.cli import main
from pyanray.errors import InputError
from pyanray.inversion.splitting import invert_splitting
from pyanray.plot import hemisphere
from pyanray.waveforms import wrapped

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_command_writes_a_model_that_times_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = survey(SHALE, (0.06, 0.7, 60), count=50).assign(accepted=[True] * 45 + [False] * 5)
    table.rename(columns={"anisotropy": "Anisotropy (%)"}).to_csv("table.csv", index=False)
    layers = "0,3000,1500,,,,top\n100,3600,2000,0.25,0.1,0.3,shale\n"
    Path("model.csv").write_text("top,vp0,vs0,epsilon,delta,gamma,name\n" + layers)
    Path("points.csv").write_text("source,receiver,x,y,z\na,a,0,0,50\nb,b,90,0,300\n")
    command = ["splitting", "invert", "table.csv", "model.csv", "-o"]
    assert main([*command, "out"]) == 2  # which layer?
    assert main([*command, ".", "--layer", "2"]) == 2  # it would overwrite its model
    assert main([*command, "out", "--layer", "shale", "--fix", "zn_zt=0.7"]) == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["rows_chosen"], summary["strike"]) == (45, pytest.approx(60, abs=2))
    assert pa.read_model("out/model.csv").is_fractured.tolist() == [False, True]
    assert main(["times", "out/model.csv", "points.csv", "points.csv", "-o", "times.csv"]) == 0


def test_the_python_of_the_manual_runs():
    page, names = (ROOT / "docs/splitting-inversion.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    plt.close("all")
    assert names["result"].strike == pytest.approx(60, abs=1)


def test_askjas_cracks_strike_along_its_mean_fast_direction(public_data):
    example = runpy.run_path(str(ROOT / "examples/askja/run.py"))
    table = example["splitting_table"](example["selection"](public_data / "askja"))
    result = invert_splitting(table, pa.Thomsen(4800, 2770, density=2700), max_rays=400)
    assert len(table) == 1261
    assert abs(wrapped(result.strike - example["mean_direction"](table["fast"]))) < 5


def test_a_hemisphere_of_delays_and_distances_takes_a_speed():
    table = survey(SHALE, count=5).drop(columns="anisotropy").assign(delay=0.01, distance=400)
    with pytest.raises(InputError, match="give `speed`"):
        hemisphere(table)
    ticks = hemisphere(table, Figure().subplots(), speed=2000).collections[0]
    assert ticks.get_array().tolist() == pytest.approx([5] * 5)


def test_bairds_hemisphere_has_a_tick_for_each_ray_and_fewer_in_bins():
    figure = runpy.run_path(str(ROOT / "examples/baird2017/hemispheres.py"))["figure_4"](400)
    raw, smoothed = (len(ax.collections[0].get_segments()) for ax in figure.axes[:2])
    assert raw == 400 > smoothed
