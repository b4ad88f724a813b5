"""Against tables and closed forms."""

import numpy as np
import pandas as pd
import pytest
from support.media import FOLDED, FORT_SIMPSON, REFERENCE, YU_SHALE, half_space, reference_model

from pyanray import LayeredModel, elastic, trace


@pytest.mark.parametrize("name", ["lubocino", "gradients-and-shadow", "triplication"])
def test_reference_tables(name):
    model, table = reference_model(name), pd.read_csv(REFERENCE / "layered" / name / "times.csv")
    for (zs, zr, dx, dy, phase, arrivals), rows in table.groupby(list(table.columns[:-1])):
        ends = [0, 0, zs], [dx, dy, zr]
        time = trace(model, *ends, phase, arrivals=arrivals).time.item()
        assert time == pytest.approx(rows.time.min(), abs=1e-8)
        if arrivals == "direct":
            rays = trace(model, *ends, phase, arrivals="all")
            assert rays.time[rays.kind == "direct"] == pytest.approx(sorted(rows.time), abs=1e-8)


@pytest.mark.parametrize("medium", [YU_SHALE, FORT_SIMPSON, FOLDED])
@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
def test_a_half_space_has_every_branch_of_the_wavefront_and_no_other(medium, wave):
    normal = np.linspace(-60, 150, 200_001)
    speed, ray = elastic.group_velocity(medium, normal, wave)
    for angle in np.linspace(0.01, 89.99, 61):
        (cells,) = np.nonzero(np.diff(ray > angle))
        share = (angle - ray[cells]) / (ray[cells + 1] - ray[cells])
        times = 1000 / (speed[cells] + share * (speed[cells + 1] - speed[cells]))
        normals = (normal[cells] + share * (normal[1] - normal[0]))[times.argsort()]

        end = 1000 * np.array([np.sin(np.radians(angle)), 0, np.cos(np.radians(angle))])
        rays = trace(half_space(medium), [0, 0, 0], end, wave, arrivals="all")
        assert rays.time[0, 0] == pytest.approx(np.sort(times), abs=1e-8)
        expected = elastic.polarisation(medium, normals, wave)
        np.testing.assert_allclose(rays.receiver_polarisation[0, 0], expected, atol=1e-6)


def test_a_folded_sheet_has_two_speeds_along_each_axis():
    along = trace(
        half_space(FOLDED), [0, 0, 50], [[1500, 0, 50], [0, 0, 1550]], "SV", arrivals="all"
    )
    beside = trace(
        half_space(FOLDED), [0, 0, 50], [[1500, 0, 50.001], [0.001, 0, 1550]], "SV", arrivals="all"
    )
    assert along.time[0, :, 0] == pytest.approx(1)
    np.testing.assert_allclose(along.time[0], beside.time[0, :, :2], atol=1e-6)


@pytest.mark.parametrize("gradient", [1e-9, 1e-3, 0.6, 3.0])
def test_a_linear_gradient_has_circular_rays(gradient):
    model = LayeredModel([0, 5000], [2000, 1000], 500, vp0_bottom=[2000 + 5000 * gradient, None])
    x, z = np.meshgrid([1, 300, 4000], [0, 200, 201, 1500])
    rays = trace(model, [0, 0, 200], np.c_[x.ravel(), 0 * x.ravel(), z.ravel()], paths=True)
    speeds = (2000 + 200 * gradient) * (2000 + z * gradient)
    exact = 2 / gradient * np.arcsinh(gradient * np.hypot(x, z - 200) / (2 * np.sqrt(speeds)))
    np.testing.assert_allclose(rays.time[0], exact.ravel(), rtol=0, atol=1e-9)
    if gradient > 0.1:
        assert set(rays.kind[0]) == {"direct", "turning"}
        for path, slowness in zip(rays.paths[0], rays.source_slowness[0], strict=True):
            radius = 1 / (gradient * slowness[0])
            centre = np.array(
                [slowness[2] / slowness[0] * (200 + 2000 / gradient), 0, -2000 / gradient]
            )
            np.testing.assert_allclose(np.linalg.norm(path - centre, axis=1), radius, rtol=1e-6)


def test_head_waves_run_above_and_below():
    model = LayeredModel([0, 100, 200], [5000, 3000, 4000], 1500)
    rays = trace(model, [0, 0, 150], [1000, 0, 170], arrivals="all", paths=True)
    above = 1000 / 5000 + 120 * np.sqrt(3000**-2 - 5000**-2)
    below = 1000 / 4000 + 80 * np.sqrt(3000**-2 - 4000**-2)
    assert rays.time[0, 0] == pytest.approx([above, below, np.hypot(1000, 20) / 3000], abs=1e-12)
    assert rays.kind[0, 0].tolist() == ["head", "head", "direct"]
    corners = [[0, 0, 150], [37.5, 0, 100], [947.5, 0, 100], [1000, 0, 170]]
    np.testing.assert_allclose(rays.paths[0, 0, 0], corners)


def test_an_increase_of_gradient_triplicates_the_turning_rays():
    model = LayeredModel(
        [0, 1000, 1300], [2000, 2300, 4000], 1000, vp0_bottom=[2300, 4000, None], name="a"
    )
    rays = trace(model, [0, 0, 0], [5000, 0, 0], arrivals="all")
    turning = rays.kind[0, 0] == "turning"
    assert turning.sum() == 2
    for p, time in zip(
        rays.source_slowness[0, 0, turning, 0], rays.time[0, 0, turning], strict=True
    ):
        speed = np.minimum([2000, 2300, 4000], 1 / p)
        cosine = np.sqrt(np.maximum(1 - (p * speed) ** 2, 0))
        gradient = np.array([0.3, 1700 / 300])
        assert 2 * (-np.diff(cosine) / (p * gradient)).sum() == pytest.approx(5000, abs=1e-3)
        assert 2 * (np.diff(np.log(speed / (1 + cosine))) / gradient).sum() == pytest.approx(time)
