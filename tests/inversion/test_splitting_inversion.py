from dataclasses import replace

import numpy as np
import pytest
from support.splitting_surveys import GRANITE, SHALE, survey

import pyanray as pa
from pyanray.errors import InputError
from pyanray.inversion.splitting import (
    Measurements,
    SplittingInversionSettings,
    crack_set,
    fractured_model,
    invert_splitting,
)
from pyanray.inversion.splitting._forward import frames_of
from pyanray.inversion.splitting._parameters import FreeParameters
from pyanray.inversion.splitting._term import SplittingTerm
from pyanray.waveforms import wrapped


def codes(result):
    return [warning.code for warning in result.warnings]


def term_of(table, **settings):
    parameters = FreeParameters.of(SHALE, SplittingInversionSettings(**settings), 1)
    return SplittingTerm(Measurements.of(table, SHALE.vs0, "accepted", None), parameters)


@pytest.mark.parametrize("strike", [0, 179])
def test_fractures_are_found_through_flips_and_cycle_skips(strike):
    result = invert_splitting(survey(SHALE, (0.06, 0.7, strike), outliers=0.15), SHALE)
    assert abs(wrapped(result.strike - strike)) < 2
    assert result.crack_density == pytest.approx(0.06, rel=0.05)
    assert result.zn_zt == pytest.approx(0.7, abs=0.1)
    assert np.ptp(result.samples["strike"]) < 5
    assert 30 < result.statistics["outliers"] < 60
    assert not result.warnings


def test_traced_delays_and_horizontal_polarisations_give_the_fabric_too():
    table = survey(SHALE, count=80, dips=(0, 70))
    model = fractured_model(SHALE, crack_set(SHALE, 0.06, 0.7, 130))
    ends = 400 * frames_of(table["ray_azimuth"], table["ray_inclination"])[:, 0]
    fast, slow = (pa.trace(model, [0, 0, 0], ends, wave) for wave in ("S1", "S2"))
    table = table.assign(
        back_azimuth=table["ray_azimuth"] - 180,
        incidence=table["ray_inclination"],
        fast=np.degrees(np.arctan2(*fast.receiver_polarisation[0].T[:2])),
        delay=(slow.time - fast.time)[0],
        distance=400,
    ).iloc[:, 4:]
    result = invert_splitting(table, replace(SHALE, gamma=0.2), free="gamma", max_rays=60)
    found = result.strike, result.crack_density, result.zn_zt, result.model.gamma[0]
    assert found == pytest.approx((130, 0.06, 0.7, 0.3), rel=2e-3)
    assert (len(result.residuals), result.residuals["fitted"].sum()) == (80, 60)


@pytest.mark.slow
def test_two_sets_are_found_with_the_denser_first():
    table = survey(SHALE, (0.03, 0.3, 110), (0.07, 0.3, 40), noise=0.3)
    result = invert_splitting(
        table, SHALE, sets=2, fixed={"zn_zt": 0.3, "zn_zt2": 0.3}, models=1000
    )
    found = result.parameters["value"]
    assert found[["strike", "strike2"]].tolist() == pytest.approx([40, 110], abs=3)
    assert found[["crack_density", "crack_density2"]].tolist() == pytest.approx([0.07, 0.03], 0.1)


def test_unfractured_rock_gets_a_limit_and_no_fractures():
    result = invert_splitting(survey(SHALE), SHALE, models=1000)
    assert not result.detected
    assert not result.model.is_fractured.any()
    assert result.parameters.loc["crack_density", "upper"] < 0.01
    assert "No fractures are needed" in result.warnings[0]
    assert result.summary["findings"] == [{"code": "no-fractures", "message": result.warnings[0]}]


@pytest.mark.slow
def test_a_narrow_fan_leaves_fractures_unresolved_beside_a_free_fabric():
    table = survey(SHALE, (0.06, 0.7, 100), count=60, noise=3, azimuths=(120, 135), dips=(55, 70))
    result = invert_splitting(table, SHALE, free=["gamma", "delta"], models=1000)
    assert result.parameters.loc["crack_density", "status"] != "resolved"
    assert "Hold gamma and delta" in result.warnings[0]
    assert codes(result)[0] in ("no-fractures", "unresolved")


def test_derivatives_hold_beside_a_crossing_of_the_sheets():
    # With this ratio the sheets all but touch along a line, 45 degrees from the vertical.
    truth = np.array([41, 0.073, 0.23, 0.3, 0.1])
    term = term_of(survey(SHALE, truth[[1, 2, 0]], dips=(35, 65)), free=["gamma", "delta"])
    _, anisotropies = term.linearise(term.problem.at(truth))
    for slopes, step in zip(anisotropies.jacobians["medium"].T, 1e-6 * np.eye(5), strict=True):
        differences = (term.fit(truth - step).residual - term.fit(truth + step).residual)[1] / 2e-6
        # The steepest are cut short on purpose, but none is made steeper.
        assert np.mean(np.isclose(slopes, differences, rtol=0.01)) > 0.9
        assert np.linalg.norm(slopes) == pytest.approx(np.linalg.norm(differences), rel=0.1)


def test_errors_widen_without_a_jump_as_the_rays_of_each_source_err_more_alike():
    table = survey(SHALE, (0.06, 0.7, 30), count=120, dips=(0, 30))
    table["source"] = np.arange(120) // 10
    shared = np.random.default_rng(1).normal(size=12)[table["source"]]

    def effect(table, size):
        term = term_of(table.assign(psi=table["psi"] + size * shared))
        return term.fit(np.array([30, 0.06, 0.7])).design_effect

    effects = np.array([effect(table, size) for size in np.linspace(0, 12, 61)])
    assert effects[0] == 1 < 4 < effects[-1]
    assert np.abs(np.diff(effects)).max() < 0.5
    unnamed = table.assign(source=table["source"].mask(table.index == 0))
    assert effect(unnamed, 12) == pytest.approx(effects[-1], rel=0.1)


def test_the_interval_from_few_vertical_rays_is_students():
    table = survey(SHALE, (0.06, 0.7, 70), count=6, dips=(0, 0), azimuths=(0, 0))
    table["psi"] = 70 + np.array([-4, -2, 0, 2, 4, np.nan])
    result = invert_splitting(table, SHALE, fixed={"zn_zt": 0.7}, models=500)
    half = np.ptp(result.parameters.loc["strike", ["lower", "upper"]]) / 2
    assert half == pytest.approx(2.776 * table["psi"].sem(), rel=0.1)
    few, incomplete = result.warnings
    assert "only 5 rows for 2 parameters" in few
    assert "Left out 1 row" in incomplete
    assert codes(result) == ["few-rows", "incomplete-rows"]


def test_a_wrong_background_is_a_poor_fit():
    result = invert_splitting(survey(SHALE, (0.03, 0.7, 100), count=80), GRANITE, models=1000)
    assert any("The fit is poor" in warning for warning in result.warnings)
    assert "poor-fit" in codes(result)


@pytest.mark.parametrize(
    ("code", "rock", "rays", "settings"),
    [
        ("no-density", replace(GRANITE, density=1), {}, {}),
        ("no-second-set", GRANITE, {}, {"sets": 2, "fixed": {"zn_zt": 0.7, "zn_zt2": 0.7}}),
        ("at-bound", GRANITE, {}, {"bounds": {"crack_density": (0, 0.05)}}),
        ("unresolved", GRANITE, {"dips": (0, 3)}, {}),
        ("epsilon-delta-trade-off", GRANITE, {}, {"free": ["delta", "epsilon"]}),
        ("sv-triplication", replace(SHALE, epsilon=0.35, delta=-0.05), {}, {}),
    ],
)
def test_each_warning_has_its_code(code, rock, rays, settings):
    table = survey(replace(rock, density=2500), (0.06, 0.7, 100), count=40, **rays)
    assert code in codes(invert_splitting(table, rock, models=500, **settings))


@pytest.mark.parametrize(
    ("columns", "settings", "cause"),
    [
        ({"psi": -12345}, {}, "leave a missing value blank"),
        ({"accepted": False}, {}, "no row is accepted"),
        ({"status": "null-result"}, {}, "status 'ok'"),
        ({"anisotropy": np.nan, "delay": 20, "distance": 300}, {}, r"delay \(ms\)"),
        ({"accepted": np.arange(10) < 4}, {}, "only 4 rows"),
        ({}, {"free": ["gama"]}, "did you mean 'gamma'"),
        ({}, {"fixed": {"crack_density": 5}}, "from 0 to 1"),
        ({}, {"bounds": {"gamma": (0, 1)}}, "gamma is held"),
        ({}, {"layer": "Muskwa"}, "no layer"),
        ({}, {"set": 2}, "did you mean 'sets'"),
        ({}, {"fixed": ["gamma"]}, "must be like"),
        ({}, {"free": None}, "must be like"),
        ({}, {"settings": 2}, "layer="),
        ({"ray_azimuth": np.nan}, {}, "direction of its ray"),
        ({"anisotropy": np.nan, "delay": 0.01}, {}, "--project"),
    ],
)
def test_bad_input_is_named(columns, settings, cause):
    with pytest.raises(InputError, match=cause):
        invert_splitting(survey(GRANITE, count=10).assign(**columns), GRANITE, **settings)
