import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, least_squares

import pyanray as pa
from pyanray.cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "zhang2011" / "run.py"
TRUTH = np.array([0.15, 0.05])
VALUES, SIGMAS = ["epsilon", "delta"], ["sigma_epsilon", "sigma_delta"]


@pytest.fixture(scope="module")
def exact():
    return pa.synthetic.buried_array(noise=0)


def thinned(project):
    """A third of the stations."""
    kept = project.picks["receiver"].isin(project.receivers["receiver"][::3])
    return project.replace(picks=project.picks[kept])


def test_exact_picks_give_the_truth(exact):
    result = pa.invert_buried_array(exact.project)
    np.testing.assert_allclose(result.anisotropy.loc["exact", VALUES].tolist(), TRUTH, atol=1e-7)
    columns = ["x", "y", "z", "t0"]
    np.testing.assert_allclose(result.sources[columns], exact.sources[columns], rtol=0, atol=1e-3)
    assert set(result.sources["status"]) == {"ok"}
    assert any("Linearising the times shifts epsilon" in text for text in result.warnings)
    assert not any("epicentre" in text for text in result.warnings)


def test_plain_invert_gives_it_too(exact):
    model = pa.invert(exact.project).model
    np.testing.assert_allclose([model.epsilon[0], model.delta[0]], TRUTH, atol=1e-6)


def test_the_command_recovers_zhangs_values_from_files_in_feet(tmp_path, capsys):
    runpy.run_path(EXAMPLE)["write_in_feet"](pa.synthetic.buried_array().project, tmp_path)
    assert (tmp_path / "model.csv").read_text().startswith("top_ft,vp0 (ft/s)")
    output = tmp_path / "result"
    arguments = [str(tmp_path / "project.toml"), "--depth-range", "900ft", "-o", str(output)]
    assert main(["buried-array", *arguments]) == 0
    summary = json.loads((output / "summary.json").read_text())
    error = np.abs([summary[name] for name in VALUES] - TRUTH)
    assert (error < [summary[name] for name in SIGMAS]).all()
    assert (error < [0.1, 0.25] * TRUTH).all()  # the spread that Zhang states
    assert summary["depth_range"] == pytest.approx(274.32)
    assert sorted(summary["files"]) == sorted(path.name for path in output.iterdir())
    assert "linearised" in capsys.readouterr().out


@pytest.mark.slow
def test_the_example_finds_the_same_values_from_any_starting_depths(tmp_path):
    runpy.run_path(EXAMPLE)["main"](tmp_path)
    table = pd.read_csv(tmp_path / "variants.csv").query("method == 'exact'")
    assert len(table) == 3
    assert (np.abs(table[VALUES] - TRUTH) < [0.1, 0.25] * TRUTH).all(axis=None)
    assert (tmp_path / "methods.png").exists()


def zhangs_terms(model, source, receiver):
    """T_iso, A and B, by Snell's law."""
    thickness = np.diff(np.clip([*model.top, np.inf], receiver[2], source[2]))
    offset = np.hypot(*(source - receiver)[:2])

    def miss(p):
        return thickness @ np.tan(np.arcsin(p * model.vp0)) - offset

    sin = model.vp0 * brentq(miss, 0, (1 - 1e-12) / model.vp0.max(), xtol=1e-20)
    time = thickness / np.sqrt(1 - sin**2) / model.vp0
    return time.sum(), -time @ sin**2, -time @ sin**4


def test_the_linearised_form_is_the_bounded_least_squares_of_zhangs_equations():
    survey = pa.synthetic.buried_array(seed=3, noise=0.0005)
    project = thinned(survey.project)
    project = project.replace(picks=project.picks.query("source in ['E1', 'E2', 'E5']"))
    starts = project.sources.loc[[0, 1, 4], [*"xyz"]].to_numpy()
    receivers = project.receivers[[*"xyz"]].to_numpy()[::3]
    picked = project.picks["time"].to_numpy().reshape(3, -1)

    def residuals(unknowns):
        epsilon, delta, *sunk = unknowns
        sources = starts + np.outer(sunk, [0, 0, 1])
        terms = [[zhangs_terms(project.model, s, r) for r in receivers] for s in sources]
        lag = picked - np.array(terms) @ [1, delta, epsilon - delta]
        return (lag - lag.mean(axis=1, keepdims=True)).ravel() / 0.0005

    reach = np.array([1, 1, 100, 100, 100])
    expected = least_squares(residuals, reach / 100, bounds=(-reach, reach), x_scale=reach)
    result = pa.invert_buried_array(project, depth_range=100).linearised
    found = result.sources.loc[[0, 1, 4]]
    model = result.model
    np.testing.assert_allclose([model.epsilon[0], model.delta[0]], expected.x[:2], atol=1e-4)
    np.testing.assert_allclose(found["z"] - starts[:, 2], expected.x[2:], atol=0.5)
    assert expected.active_mask.any()
    assert list(found["status"] == "at-bound") == list(expected.active_mask[2:] != 0)
    assert any("The depth range stops" in text for text in result.warnings)


@pytest.mark.slow
def test_the_errors_match_the_scatter_over_noise():
    rows = pd.DataFrame(
        pa.invert_buried_array(thinned(pa.synthetic.buried_array(seed, 0.001).project))
        .anisotropy.loc["exact", VALUES + SIGMAS]
        .astype(float)
        for seed in range(10)
    )
    z = (rows[VALUES].to_numpy() - TRUTH) / rows[SIGMAS].to_numpy()
    size = np.sqrt((z**2).mean(axis=0))
    assert ((size > 0.38) & (size < 1.72)).all()  # 99.8% of chi with 10 degrees of freedom


def test_held_depths_shots_and_s_picks(exact):
    project = thinned(exact.project)
    shear = project.picks[:7].assign(phase="SH", time=99.0)
    sources = exact.sources.assign(kind=["shot"] + 7 * ["event"])
    project = project.replace(picks=pd.concat([shear, project.picks]), sources=sources)
    result = pa.invert_buried_array(project, depth_range=0)
    np.testing.assert_allclose(result.anisotropy.loc["exact", VALUES].tolist(), TRUTH, atol=1e-7)
    assert (result.depths["z"] == result.depths["z_start"]).all()
    assert "7 S picks" in " ".join(result.warnings)
    assert "depths are held" in " ".join(result.warnings)


def test_a_wrong_epicentre_is_named(exact):
    sources = exact.project.sources.copy()
    sources.loc[2, "x"] += 60
    result = pa.invert_buried_array(thinned(exact.project).replace(sources=sources))
    assert any("the epicentre of E3." in text for text in result.warnings)
    assert (result.sources["x"] == sources["x"]).all()


def test_bad_input_is_refused(exact):
    project = exact.project
    for changes, cause in (
        ({"sources": None}, "no x, y and z.*E1"),
        ({"picks": project.picks.assign(phase="SH")}, "no P picks"),
        ({"picks": project.picks[:3]}, "too few picks"),
        ({"model": project.model.replace(tilt=10)}, "no tilt"),
    ):
        with pytest.raises(pa.InputError, match=cause):
            pa.invert_buried_array(project.replace(**changes))
    with pytest.raises(pa.InputError, match="depth range"):
        pa.invert_buried_array(project, depth_range=-1)
