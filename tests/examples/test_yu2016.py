import os
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

SCRIPT = Path(__file__).parents[2] / "examples" / "yu2016" / "run.py"


@pytest.mark.slow
def test_every_figure_is_drawn(tmp_path):
    command = [sys.executable, "-W", "error", SCRIPT, "-o", tmp_path, "--events", "8"]
    subprocess.run(command, check=True)
    figures = {path.stem.removeprefix("figure-"): imread(path) for path in tmp_path.iterdir()}
    of_the_log = ["4.1"] if "PYANRAY_DATA" in os.environ else []
    of_the_rays = ["1.1", "1.2", "1.3", "2.2", "2.3", "2.4", "2.5"]
    of_the_inversions = ["2.7", "2.10", "2.11", "2.12", "3.11", "3.12", "3.13", "3.14", "3.15"]
    assert set(figures) == {
        *of_the_rays,
        *of_the_inversions,
        *of_the_log,
        "3.9",
        "3.10",
        "4.7",
        "4.8",
    }
    assert all(image[..., :3].std() > 0.05 for image in figures.values())
