"""Extreme values give an error or a status: never a crash, a hang or a silent NaN."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyanray as pa
from pyanray.rays import PHASES, travel_time_table

BAD = st.sampled_from([np.nan, np.inf, -np.inf, -1.0, 1e300, 5e-324])


def mostly(*values):
    usual = st.sampled_from(values)
    return st.integers(0, 150).flatmap(lambda chance: BAD if chance == 77 else usual)


COORDINATES = mostly(0.0, 1e-300, -1e-9, 1e-6, 100.0, 100 + 1e-13, 250.0, -4e3, 6e6, -9e11, 9e11)
POINTS = st.lists(st.tuples(*[COORDINATES] * 3), min_size=1, max_size=2)


@st.composite
def columns(draw):
    n = draw(st.integers(1, 3))

    def each(*values):
        return np.array(draw(st.lists(mostly(*values), min_size=n, max_size=n)))

    with np.errstate(all="ignore"):
        vp0 = each(150.0, 3000.0, 3000 + 1e-9, 14_000.0)
        given = {
            "top": draw(mostly(0.0, -9e8)) + np.cumsum(each(1e-6, 100.0, 100.0, 1e8)),
            "vp0": vp0,
            "vs0": vp0 * each(0.0, 0.15, 0.5, 0.5, 0.5, 0.7),
            "epsilon": each(0.0, 1e-300, -0.1, 0.3, 1.5),
            "delta": each(0.0, 1e-16, -0.15, 0.1),
            "gamma": each(0.0, 0.0, -0.3, 0.4),
            "density": each(25.0, 2500.0, 24_000.0),
        }
        extra = draw(st.sampled_from(["", "", "gradient", "fractures", "tilt"]))
        if extra == "gradient":
            given["vp0_bottom"] = [*(vp0 * each(1 + 1e-15, 0.95, 1.2, 4.0))[:-1], None]
    if extra == "fractures":
        given |= {"zn": each(0.0, 1e-30, 1e-11, 1e-8), "zt": each(1e-30, 1e-11, 1e-8)}
        given["fracture_strike"] = each(0.0, 90.0, 1e-12, 33.0)
    if extra == "tilt":
        given["tilt"] = each(1e-12, 90.0, 45.0)
    return given


@pytest.mark.parametrize("engine", ["auto", "shooting"])
@given(columns(), POINTS, POINTS, st.sampled_from(PHASES), st.sampled_from(["first", "all"]))
def test_every_pair_gets_a_time_or_a_status(engine, given, sources, receivers, phase, arrivals):
    try:
        model = pa.LayeredModel(**given)
        rays = pa.trace(model, sources, receivers, phase, engine=engine, arrivals=arrivals)
    except pa.InputError:
        return
    first = rays.time.reshape(*rays.status.shape, -1)[..., 0]
    assert np.array_equal(np.isfinite(first), rays.status == "ok")
    distance = np.linalg.norm(np.subtract(np.array(sources)[:, None], receivers), axis=-1)
    assert not (first < distance / 1e5 - 1e-9).any()
    for vectors in (rays.source_slowness, rays.receiver_slowness, rays.receiver_polarisation):
        assert np.array_equal(np.isfinite(vectors).all(axis=-1), np.isfinite(rays.time))


@given(columns(), COORDINATES, st.lists(COORDINATES, max_size=3), st.sampled_from(PHASES))
def test_a_table_has_a_time_wherever_trace_has(given, depth, places, phase):
    try:
        model = pa.LayeredModel(**given)
        table = travel_time_table(model, depth, np.abs(places), places, phase)
    except pa.InputError:
        return
    points = [(abs(x), 0, z) for x in places for z in places]
    traced = pa.trace(model, [0, 0, depth], np.reshape(points, (-1, 3)), phase).time
    assert table.ravel() == pytest.approx(traced.ravel(), rel=1e-6, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda model: pa.LayeredModel(np.arange(5001), 3000, 1500), "limit of 5,000"),
        (lambda model: pa.trace(model, *[np.zeros((10**6, 3))] * 2), "GB of memory"),
        (lambda model: travel_time_table(model, 0, *[np.arange(1e6)] * 2), "GB of memory"),
        (
            lambda model: pa.shoot(model, [0, 0, 0], np.ones((10**6, 3)), duration=1, step=1e-4),
            "GB of memory",
        ),
        (lambda model: pa.Grid(*[np.arange(1e4)] * 3, np.eye(6), 2500), "GB of memory"),
    ],
)
def test_work_beyond_the_limits_is_refused_at_once(attempt, message):
    with pytest.raises(pa.InputError, match=message):
        attempt(pa.LayeredModel(0, 3000, 1500))
