import os
import subprocess
import sys
from pathlib import Path

from matplotlib.image import imread

SCRIPT = Path(__file__).parents[2] / "examples" / "yu2016" / "run.py"


def test_every_figure_is_drawn(tmp_path):
    subprocess.run([sys.executable, "-W", "error", SCRIPT, "-o", tmp_path], check=True)
    figures = {path.stem.removeprefix("figure-"): imread(path) for path in tmp_path.iterdir()}
    of_the_log = ["4.1"] if "PYANRAY_DATA" in os.environ else []
    of_the_rays = ["1.1", "1.2", "1.3", "2.2", "2.3", "2.4", "2.5"]
    assert sorted(figures) == [*of_the_rays, *of_the_log, "4.7", "4.8"]
    assert all(image[..., :3].std() > 0.05 for image in figures.values())
