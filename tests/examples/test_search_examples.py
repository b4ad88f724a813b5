import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.slow
def test_gajeks_tests_run_and_only_anisotropy_locates_the_events(tmp_path):
    script = EXAMPLES / "gajek2021" / "run.py"
    subprocess.run([sys.executable, "-W", "error", script, "-o", tmp_path, "--quick"], check=True)
    for number in (5, 7, 8, 20, 24, 43, 46, 50, 52):
        assert imread(tmp_path / f"figure-{number}.png")[..., :3].std() > 0.05
    cf0 = pd.read_csv(tmp_path / "tests-1-to-4.csv").set_index("test")["CF0"]
    assert cf0["III"] >= 0.95
    assert max(cf0["I"], cf0["II"]) < 0.5


def test_yus_shots_are_relocated_far_better_with_anisotropy():
    figure = runpy.run_path(str(EXAMPLES / "yu2016" / "mislocation.py"))["figure_2_12"](nodes=5)
    _, true, isotropic, anisotropic = (line.get_xydata() for line in figure.axes[1].lines)
    assert abs(anisotropic - true).mean() < 0.1 * abs(isotropic - true).mean()
