import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).parents[2] / "examples" / "toc2me" / "run.py"


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """Shared, so that the catalogue can use an inversion that another test has made."""
    return tmp_path_factory.mktemp("toc2me")


@pytest.fixture
def run(public_data, output):
    def run(case):
        arguments = ["-o", output, "--data", public_data / "toc2me", "--cases", case]
        subprocess.run([sys.executable, SCRIPT, *arguments], check=True)
        parameters = pd.read_csv(output / case / "result" / "parameters.csv", index_col="parameter")
        return json.loads((output / "results.json").read_text())[case], parameters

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


def test_each_original_event_has_a_position_or_a_reason_and_good_ones_agree(public_data, output):
    arguments = ["-o", output, "--data", public_data / "toc2me", "--every", "72"]
    subprocess.run([sys.executable, SCRIPT.with_name("catalogue.py"), *arguments], check=True)
    events = pd.read_csv(output / "catalogue" / "events.csv", index_col="source")
    assert events.index.tolist() == list(range(1, 10_692, 72))
    assert events.status.notna().all()
    assert events.loc[events.status == "ok", ["x", "y", "z", "t0"]].notna().all(axis=None)
    assert set(events.status[events.picks == 0]) == {"no-picks"}
    assert events.good.mean() > 0.5

    results = json.loads((output / "catalogue" / "comparison.json").read_text())
    igonin = results["good, not inverted - Igonin"]
    assert igonin["events"] > 0.7 * results["good"]
    assert igonin["epicentre_median"] < 100
    assert results["good - Rodriguez-Pradilla"]["epicentre_median"] < 250
    assert (output / "catalogue" / "comparison.png").stat().st_size > 10_000
