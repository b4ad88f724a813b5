import json
import re
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "examples" / "nihei2003"
FLUID, STIFF = (0.0, np.inf), (1 / 1.9e9, 1 / 1.9e9)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def example():
    """Its modules have common names, so they are forgotten afterwards."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(FOLDER)
        patch.setenv("OMP_NUM_THREADS", "1")
        yield SimpleNamespace(**runpy.run_path(str(FOLDER / "transmission.py")))
    for path in FOLDER.glob("*.py"):
        sys.modules.pop(path.stem, None)


def test_the_script_measures_the_three_fractures_and_the_conversions(
    example, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "argv", ["transmission.py", "-o", str(tmp_path)])
    runpy.run_path(str(FOLDER / "transmission.py"), run_name="__main__")
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["transmission"] == pytest.approx([0.30, 0.69, 0.90], abs=0.01)
    assert [each["angle"] for each in results["conversion"]] == [15, 30, 45, 62]
    for each in results["conversion"]:
        for wave in ("reflected_s", "transmitted_s"):
            assert each["measured"][wave] == pytest.approx(each["theory"][wave], rel=0.02)
    assert (tmp_path / "transmission.png").exists()


@pytest.mark.parametrize(
    ("angle", "dip", "compliances"),
    [
        (30, 0, FLUID),
        (30, 0, STIFF),
        (30, 45, STIFF),
        (45, 45, STIFF),
        (45, 90, FLUID),
    ],
)
def test_oblique_waves_are_within_five_percent_of_theory(example, angle, dip, compliances):
    found = example.measure(angle, dip, *compliances)
    assert found == pytest.approx(example.theory(angle, *compliances), rel=0.05)


def test_the_python_of_the_finite_differences_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "finite-differences.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    plt.close("all")
    assert names["run"].warnings == ()
    assert names["design"].receivers_in_grid == 400
    assert (tmp_path / "waves.gif").exists()
