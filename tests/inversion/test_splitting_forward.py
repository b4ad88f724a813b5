import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.splitting_surveys import GRANITE, SHALE

import pyanray as pa
from pyanray.elastic import Fractures, add_fractures, group_velocity
from pyanray.errors import InputError
from pyanray.inversion.splitting import crack_set, fractured_model, predict_splitting
from pyanray.inversion.splitting._forward import frames_of
from pyanray.waveforms import wrapped


@pytest.mark.parametrize("rock", [GRANITE, SHALE])
def test_splitting_is_that_of_traced_rays_and_mostly_of_the_first(rock):
    rng = np.random.default_rng(0)
    rays = rng.uniform(0, 360, 200), np.degrees(np.arccos(rng.uniform(-1, 1, 200)))
    model, frames = fractured_model(rock, crack_set(rock, 0.08, 0.7, 25)), frames_of(*rays)
    fast, slow = (pa.trace(model, [0, 0, 0], 500 * frames[:, 0], wave) for wave in ("S1", "S2"))
    table = predict_splitting(model, *rays)
    anisotropy = 200 * (slow.time - fast.time)[0] / (slow.time + fast.time)[0]
    _, sv, sh = np.einsum("rij,rj->ir", frames, fast.receiver_polarisation[0])
    agrees = abs(table["anisotropy"] - anisotropy) < 1e-8
    assert agrees.mean() >= 0.9
    # Beside a crossing of the sheets, faint rays come before the two that are predicted.
    others = 500 * frames[~agrees, 0]
    times = np.hstack(
        [pa.trace(model, [0, 0, 0], others, w, arrivals="all").time[0] for w in ("S1", "S2")]
    )
    pairs = 200 * (times[:, None] - times[..., None]) / (times[:, None] + times[..., None])
    misses = abs(pairs - table["anisotropy"].to_numpy()[~agrees, None, None])
    nearest = np.nanmin(misses, axis=(1, 2))
    assert np.median(nearest) < 1e-8
    assert nearest.max() < 1e-4
    assert abs(wrapped(table["psi"] - np.degrees(np.arctan2(sh, sv))))[agrees].max() < 0.05


def test_in_vti_rock_the_waves_are_sv_and_sh_through_their_crossing():
    rock = pa.Thomsen(3600, 2000, epsilon=0.25, delta=0.1, gamma=0.15)
    sv, ray = group_velocity(rock, np.arange(2, 90.0), "SV")
    sh = rock.vs0 / np.sqrt(1 - np.sin(np.radians(ray)) ** 2 * (1 - 1 / (1 + 2 * rock.gamma)))
    table = predict_splitting(rock, 70, ray)
    signed = -table["anisotropy"] * np.cos(np.radians(2 * table["psi"]))
    assert signed.min() < -1 < 1 < signed.max()
    np.testing.assert_allclose(signed, 200 * (sh - sv) / (sh + sv), atol=1e-7)


@given(st.floats(0, 180), st.floats(0.01, 0.2))
def test_a_vertical_ray_is_fast_along_the_strike(strike, density):
    cracks = crack_set(SHALE, density, 0.5, strike)
    row = predict_splitting(add_fractures(SHALE, cracks), 0, 0).iloc[0]
    ratio = np.sqrt(1 + cracks.zv * SHALE.stiffness[3, 3])
    assert abs(wrapped(row["fast"] - strike)) < 1e-6
    assert row["anisotropy"] == pytest.approx(200 * (ratio - 1) / (ratio + 1))


def test_wrong_kinds_of_argument_are_named():
    cracks = crack_set(SHALE, 0.05, 0.3, 20)
    with pytest.raises(InputError, match="must be a Fractures, not a list"):
        fractured_model(SHALE, [cracks])
    with pytest.raises(InputError, match="must be a Thomsen"):
        crack_set(fractured_model(SHALE), 0.05, 0.3, 20)


def test_a_model_holds_two_sets_exactly_and_loses_its_own():
    sets = crack_set(SHALE, 0.05, 0.3, 20), crack_set(SHALE, 0.02, 1, 95, equal_slip=True)
    old = fractured_model(SHALE, Fractures(1e-12, 2e-12, 5, dip=60))
    stiffness = fractured_model(old, *sets).moduli_ends()[0, 0] * SHALE.density
    np.testing.assert_allclose(stiffness, add_fractures(SHALE, *sets), atol=1)


@pytest.mark.parametrize("rays", [(0, 181), (np.nan, 0), ([1, 2], [1, 2, 3])])
def test_bad_rays_are_refused(rays):
    with pytest.raises(InputError, match="inclination"):
        predict_splitting(SHALE, *rays)
