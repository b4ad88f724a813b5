import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).parents[2] / "examples" / "toc2me" / "run.py"


@pytest.fixture
def run(public_data, tmp_path):
    def run(case):
        arguments = ["-o", tmp_path, "--data", public_data / "toc2me", "--cases", case]
        subprocess.run([sys.executable, SCRIPT, *arguments], check=True)
        parameters = pd.read_csv(
            tmp_path / case / "result" / "parameters.csv", index_col="parameter"
        )
        return json.loads((tmp_path / "results.json").read_text())[case], parameters

    return run


def test_p_and_s_picks_fit_but_leave_the_anisotropy_uncertain(run):
    result, parameters = run("ps-held")
    assert result["rms_ms"] <= 12.5
    assert (parameters.sigma[["epsilon", "delta"]] > 0.05).all()


def test_s_picks_with_priors_agree_with_the_published_epicentres(run):
    result, parameters = run("s-joint")
    assert result["scatter_ms"] <= 4.5
    assert result["median_epicentre_shift_m"] <= 100
    assert set(parameters.status[["epsilon", "delta"]]) == {"unconstrained"}


def test_s_picks_without_priors_end_in_warnings(run):
    result, parameters = run("s-no-priors")
    assert any("trade off against the model" in warning for warning in result["warnings"])
    assert "ok" not in set(parameters.status)
