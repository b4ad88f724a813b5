"""What only the shooting engine computes, for results that `auto` took to the layered one."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.dipping import SHALES, as_model3d, dipping

import pyanray as pa
from pyanray.rays import _trace

TILTED = SHALES.replace(tilt=[10, 25, 0, 5], tilt_azimuth=70)
SOURCE, NEAR, FAR = [0.0, 0, 450], [[400.0, -150, 200], [30, 20, 640]], [2500.0, 300, 480]


@pytest.mark.parametrize("phase", ["P", "SH", "S", "S2"])
@pytest.mark.parametrize("model", [TILTED, as_model3d(dipping(SHALES))])
def test_they_are_the_shooting_engines(model, phase):
    rays, shot = (pa.trace(model, SOURCE, NEAR, phase, engine=e) for e in ("auto", "shooting"))
    assert_allclose(rays.spreading, shot.spreading, rtol=1e-6, equal_nan=False)
    assert_array_equal(rays.kmah, shot.kmah)
    assert rays.trials.shape == (1, 2)
    assert rays.trials.min() > 0


def test_a_head_wave_has_none():
    rays = pa.trace(TILTED, SOURCE, [*NEAR, FAR], arrivals="all", pairs=[[0, 2], [0, 0]])
    assert rays.kind[0, 0] == "head"
    for values in (rays.spreading, rays.kmah):
        assert_array_equal(np.isfinite(values), rays.kind == "direct")


def test_sv_and_sh_keep_their_own_along_the_axis():
    """Their times are equal there, and each spreads as the square of its moveout velocity."""
    model = pa.LayeredModel(0, 3000, 1500, epsilon=0.1, delta=0.05, gamma=0.05)
    rays = pa.trace(model, [0, 0, 0], [1e-4, 0, 1000], "S", arrivals="all")
    is_sh = np.abs(rays.source_polarisation[..., 1]) > 0.5
    assert is_sh.sum() == 1
    assert_allclose(rays.spreading, np.where(is_sh, 1100, 1400), rtol=1e-5)


def test_nothing_is_shot_until_it_is_read_and_then_only_once(monkeypatch):
    engines, trace_pairs = [], _trace.trace_pairs

    def noting(packed, request, code):
        engines.append(request.engine)
        return trace_pairs(packed, request, code)

    monkeypatch.setattr(_trace, "trace_pairs", noting)
    rays = pa.trace(TILTED, SOURCE, NEAR)
    assert engines == ["azimuthal"]
    assert rays.spreading.shape == rays.kmah.shape == rays.trials.shape
    assert engines == ["azimuthal", "shooting"]


def test_a_result_outlives_its_points_and_can_be_pickled():
    receivers = np.array(NEAR)
    rays = pa.trace(TILTED, SOURCE, receivers)
    receivers += 100
    wanted = pa.trace(TILTED, SOURCE, NEAR, engine="shooting").spreading
    assert_array_equal(pickle.loads(pickle.dumps(rays)).spreading, wanted)


@pytest.mark.parametrize("setting", [{"patches": []}, {"tolerance": 1e-5}])
def test_the_shooting_engines_settings_take_effect_in_tilted_rock(setting):
    rays = pa.trace(TILTED, SOURCE, NEAR, "SV", **setting)
    assert_array_equal(
        rays.time, pa.trace(TILTED, SOURCE, NEAR, "SV", engine="shooting", **setting).time
    )
    assert rays._dynamics is not None
    assert pa.trace(SHALES, SOURCE, FAR, **setting).kind == "head"
