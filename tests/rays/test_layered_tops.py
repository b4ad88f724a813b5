"""Derivatives by the tops of flat VTI layers and by the ends of a ray, for each kind of arrival."""

import numpy as np
import pytest
from hypothesis import given, settings
from support.media import random_model, random_points, seeds

from pyanray.models import LayeredModel, Parameters
from pyanray.rays import trace

# The speed has a maximum inside the first layer.
PEAKED = LayeredModel(
    [0, 30], [4500, 3000], 2000, 0.32, vp0_bottom=[5500, None], epsilon_bottom=[0.08, None]
)
# The SV sheet is folded throughout a gradient that lies over a faster layer.
FOLDED = LayeredModel(
    [0, 400], [3000, 3800], [1500, 2100], 0, [0.25, 0], vs0_bottom=[1700, None], vp0_bottom=3800
)
# A gradient over a slow layer over a fast one.
GRADED = LayeredModel(
    [0, 300, 500],
    [3000, 2800, 4500],
    [1600, 1500, 2600],
    0.1,
    0.05,
    0.2,
    vp0_bottom=[3800, None, None],
    vs0_bottom=[2100, None, None],
)


def check_every_arrival(model, sources, receivers, wave, rng):
    """Returns the kinds of the arrivals that are smooth enough to be differenced."""
    tops = Parameters.of(model, ["top"])
    rays = trace(model, sources, receivers, wave, arrivals="all", derivatives=tops)
    room = rays.time.shape[-1]

    # Time is homogeneous of degree one in the lengths.
    euler = (
        (rays.receiver_slowness * receivers[:, None]).sum(axis=-1)
        - (rays.source_slowness * sources[:, None, None]).sum(axis=-1)
        + rays.derivatives @ model.top
    )
    np.testing.assert_allclose(euler, rays.time, rtol=1e-9)

    def times(by_top, by_source, by_receiver):
        moved = tops.apply(model, model.top + by_top)
        time = trace(moved, sources + by_source, receivers + by_receiver, wave, arrivals="all").time
        return np.pad(time, [(0, 0), (0, 0), (0, room)], constant_values=np.nan)[..., :room]

    # One random direction holds every derivative at once.
    move = rng.normal(size=len(model)), rng.normal(size=3), rng.normal(size=3)
    slope = (
        rays.derivatives @ move[0]
        - rays.source_slowness @ move[1]
        + rays.receiver_slowness @ move[2]
    )
    step = min(0.01, np.diff(model.top).min() / 1000)
    t = {i: times(*(i * step * each for each in move)) for i in (-2, -1, 1, 2)}
    wide, narrow = (t[2] - t[-2]) / (4 * step), (t[1] - t[-1]) / (2 * step)
    kink = t[2] - 4 * t[1] + 6 * rays.time - 4 * t[-1] + t[-2]
    scale = np.linalg.norm(rays.source_slowness, axis=-1)
    smooth = (np.abs(wide - narrow) < 1e-5 * scale) & (np.abs(kink) < 1e-6 * scale * step)
    assert smooth.sum() >= np.isfinite(rays.time).sum() / 2
    assert (np.abs(slope - (4 * narrow - wide) / 3) <= 1e-6 * scale)[smooth].all()
    return set(rays.kind[smooth])


@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
@settings(max_examples=settings().max_examples // 2)
@given(rng=seeds)
def test_tops_and_ends_match_finite_differences(wave, rng):
    sources = random_points(rng, 3, rng.choice([300, 1000, 5000]))
    check_every_arrival(random_model(rng), sources, random_points(rng, 3), wave, rng)


@pytest.mark.parametrize(
    ("model", "wave", "reach", "kinds"),
    [
        (GRADED, "P", 3000, {"direct", "turning", "head", "diffracted"}),
        (GRADED, "SH", 3000, {"direct", "turning", "head", "diffracted"}),
        (FOLDED, "SV", 9000, {"direct", "turning", "head"}),
        (PEAKED, "P", 9000, {"direct", "turning", "diffracted"}),
    ],
)
def test_every_kind_of_arrival_is_differenced(model, wave, reach, kinds):
    rng = np.random.default_rng(1)
    points = rng.uniform([0, 0, -0.2], [1, 0.1, 1.1], (16, 3)) ** [2, 1, 1]
    points *= [reach, reach, model.top[-1]]
    assert check_every_arrival(model, points[:8], points[8:], wave, rng) == kinds


@pytest.mark.parametrize(
    ("thickness", "top", "bottom", "depths", "offset"),
    [
        (335.4, [2256, 1030, -0.026, 0.169], [2854, 1258, -0.017, 0.159], (335, 54), 2500),
        (140, [4950, 2375, 0.04, 0.31], [4300, 2090, 0.04, 0.25], (765, 110), 3850),
    ],
    ids=["along the depth of an end", "short of the fastest depth"],
)
def test_sv_that_creeps_in_a_folded_gradient_is_differenced(thickness, top, bottom, depths, offset):
    names = ["vp0", "vs0", "epsilon", "delta"]
    bottoms = {f"{name}_bottom": [value, None] for name, value in zip(names, bottom, strict=True)}
    model = LayeredModel([0, thickness], *np.transpose([top, [2560, 1080, 0.21, 0.14]]), **bottoms)
    ends = np.array([[0.0, 0, depths[0]], [offset, 0, depths[1]]])
    rng = np.random.default_rng(0)
    for one, other in (ends, ends[::-1]):
        assert "diffracted" in check_every_arrival(model, one[None], other[None], "SV", rng)


def test_a_transmitted_ray_gives_the_jump_in_vertical_slowness():
    speeds = np.array([3000.0, 4000, 2500, 3500])
    model = LayeredModel([0, 200, 450, 900], speeds, speeds / 2)
    rays = trace(model, [0, 0, 0], [300, 0, 600], derivatives=Parameters.of(model, ["top"]))
    q = np.sqrt(speeds**-2 - rays.source_slowness[0, 0, 0] ** 2)
    # No tolerance for the zeros: a top that the ray does not feel must not seem to be resolved.
    np.testing.assert_allclose(rays.derivatives[0, 0], [0, q[0] - q[1], q[1] - q[2], 0], rtol=1e-12)


def test_a_path_along_a_maximum_of_speed_has_the_derivatives_of_its_time():
    depths, offsets = np.meshgrid(np.linspace(1, 29, 15), [4000, 9000])
    receivers = np.c_[offsets.ravel(), 0 * offsets.ravel(), depths.ravel()]
    rays = trace(PEAKED, [[0, 0, 2], [0, 0, 14], [0, 0, 27]], receivers, derivatives=True)
    assert (rays.kind == "diffracted").mean() > 0.9
    speeds = np.isin(rays.parameters.names, ["vp0", "vs0"]) * rays.parameters.values(PEAKED)
    np.testing.assert_allclose(rays.derivatives @ speeds, -rays.time, rtol=1e-8)
