import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parents[2]


def test_the_python_of_the_manual_runs(folder):
    page = (ROOT / "docs" / "rocks.md").read_text("utf-8")
    (folder / "tops.csv").write_text(re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1])
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    plt.close("all")
    assert names["start"].model.gamma[:2].tolist() == [0.5, 0.2]
    assert len(names["flags"]) == 1
    assert names["ray"].round(1).tolist() == [47.9, 36.4]
    assert names["texture"].is_possible
    assert "natural" in names["texture"].warnings[0]


@pytest.mark.slow
def test_every_figure_of_baird_is_drawn(tmp_path):
    script = ROOT / "examples" / "baird2017" / "run.py"
    subprocess.run([sys.executable, "-W", "error", script, "-o", tmp_path], check=True)
    figures = {path.stem.removeprefix("figure-"): imread(path) for path in tmp_path.iterdir()}
    assert sorted(figures) == ["1", "4", "5", "6", "8"]
    assert all(image[..., :3].std() > 0.05 for image in figures.values())
