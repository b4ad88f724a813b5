"""One stage as the prior of the next, and SH picks that shots borrow from events."""

import numpy as np
import pandas as pd
import pytest
from support.surveys import SHALE, survey, wells

import pyanray as pa
from pyanray.inversion import borrow_sh
from pyanray.synthetic import synthetic_picks

START = SHALE.replace(epsilon=0.1, delta=0.0, gamma=0.15)
FREE = ["vp0", "epsilon", "delta", "gamma"]


@pytest.fixture(scope="module")
def whole():
    # The stated sigma is above the noise, so that no stage's errors are widened.
    return survey(start=START, shots=6, events=0, noise=2e-4, sigma=3e-4, free=FREE).project


def stage(project, *sources):
    return project.replace(picks=project.picks[project.picks["source"].isin(sources)])


def test_stage_by_stage_is_all_at_once(whole):
    previous = None
    for sources in (("s0", "s1"), ("s2", "s3"), ("s4", "s5")):
        result = pa.invert(stage(whole, *sources).replace(previous=previous))
        previous = result.as_prior()
    at_once = pa.invert(whole)
    sigma = at_once.parameters["sigma"]
    assert np.abs(np.triu(at_once.correlation, 1)).max() > 0.9
    assert (np.abs(result.parameters["value"] - at_once.parameters["value"]) < 0.2 * sigma).all()
    assert result.parameters["sigma"].to_numpy() == pytest.approx(sigma, rel=0.05)
    assert result.correlation.to_numpy() == pytest.approx(at_once.correlation.to_numpy(), abs=0.03)


def test_a_project_file_names_the_earlier_folder_or_holds_the_prior(whole, tmp_path):
    without_sh = whole.replace(picks=whole.picks.query("phase != 'SH'"))
    first = pa.invert(stage(without_sh, "s0", "s1", "s2"))
    pa.io.write_result(first, tmp_path / "first")
    second = stage(whole, "s3", "s4")
    expected = pa.invert(second.replace(previous=first.as_prior())).parameters
    assert expected.query("parameter == 'gamma'")["value"].tolist() == pytest.approx(
        SHALE.gamma, abs=0.01
    )
    for previous in ("../first", first.as_prior()):
        file = pa.io.write_project(second.replace(previous=previous), tmp_path / "second")
        pd.testing.assert_frame_equal(pa.invert(pa.read_project(file)).parameters, expected)


def test_a_stage_does_not_overwrite_its_own_prior(whole, tmp_path):
    pa.io.write_result(pa.invert(stage(whole, "s0", "s1", "s2")), tmp_path)
    second = pa.invert(stage(whole, "s3").replace(previous=tmp_path))
    with pytest.raises(pa.InputError, match="is an input"):
        pa.io.write_result(second, tmp_path)


@pytest.mark.parametrize(
    ("previous", "message"),
    [
        ("no-such-folder", "has no parameters.csv"),
        (3, "must be the folder"),
        ({"parameters": ["gamma"], "mean": [0.1], "covariance": [[1]]}, "it has gamma, but"),
        ({"parameters": ["gamma[1]"], "mean": [0.1], "covariance": [[-1]]}, "positive covariance"),
        ({"mean": [0.1]}, "needs parameters"),
    ],
)
def test_a_bad_prior_is_refused(whole, previous, message):
    with pytest.raises(pa.InputError, match=message):
        pa.invert(whole.replace(previous=previous))


@pytest.fixture(scope="module")
def explosions():
    """Seen from one well, event e1 is like shot a, and e2 like b though at another azimuth."""
    rows = [("a", 300, 0, 760), ("b", 450, 0, 770), ("far", 800, 0, 760)]
    rows += [("e0", 380, 0, 720), ("e1", 301, 0, 760), ("e2", 0, 451, 771)]
    sources = pd.DataFrame(rows, columns=["source", *"xyz"])
    sources = sources.assign(kind=["shot"] * 3 + ["event"] * 3, t0=100.0 * np.arange(6))
    receivers, truth = wells((0, 0)), SHALE.replace(gamma=0.27)
    picks = synthetic_picks(truth, sources, receivers, noise=2e-4)
    picks = picks[(picks["phase"] != "SH") | picks["source"].str.startswith("e")]
    project = pa.Project(truth.replace(gamma=0), receivers, picks, sources[:3].drop(columns="t0"))
    return project.replace(sigma=2e-4, free=[], shared=["gamma"], borrow_sh=True)


@pytest.mark.parametrize("as_dates", [False, True])
def test_gamma_comes_from_the_events_that_match_the_shots(explosions, as_dates):
    if as_dates:
        time = pd.Timestamp("2021-01-01") + pd.to_timedelta(explosions.picks["time"], unit="s")
        explosions = explosions.replace(picks=explosions.picks.assign(time=time))
    result = pa.invert(explosions)
    assert result.sh_matches.query("used")["event"].tolist() == ["e1", "e2"]
    assert "No event matches 1 shot (far)" in result.warnings[0]
    assert result.model.gamma == pytest.approx(0.27, abs=0.003)
    assert set(result.sources["kind"]) == {"shot"}


def test_borrowing_needs_a_lender_and_a_borrower(explosions, whole):
    with pytest.raises(pa.InputError, match="no shot has P and SV picks and lacks SH"):
        borrow_sh(whole)
    with pytest.raises(pa.InputError, match="no event has P, SV and SH"):
        borrow_sh(stage(explosions, "a", "b"))
    with pytest.raises(pa.InputError, match="no event's P and SV picks match"):
        borrow_sh(stage(explosions, "far", "e0"))
