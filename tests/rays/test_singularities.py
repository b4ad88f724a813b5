"""Dense fans through the places where the two shear sheets meet."""

import numpy as np
import pytest
from support.media import ORTHORHOMBIC, stiffness_model

from pyanray import LayeredModel, elastic, shoot

# Yu's Figure 2.3, with a gradient. SV and SH cross at 69.27 degrees from the vertical.
CROSSING = LayeredModel(
    [0, 3000], [2698, 4047], [1218, 1827], 0.125, -0.075, 0.1,
    vp0_bottom=[4047, None], vs0_bottom=[1827, None],
)  # fmt: skip


def directions(polar, azimuth):
    polar, azimuth = (np.radians(angle).ravel() for angle in np.meshgrid(polar, azimuth))
    return np.c_[np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]


def keeps_its_wave(ray, wave):
    across = np.cross([0, 0, 1], ray.slowness[0])
    share = np.abs(ray.polarisation @ across) / np.linalg.norm(across)
    return ray.status == "ok" and np.abs(share - (wave == "SH")).max() < 1e-6


def fan_through_the_crossing(wave, **options):
    normals = directions(np.linspace(55, 69, 100), [0, 37])
    return shoot(CROSSING, [0, 0, 0], normals, wave, duration=2.0, **options)


@pytest.mark.parametrize("wave", ["SV", "SH"])
def test_a_fan_keeps_its_polarisation_and_eikonal_through_an_intersection(wave):
    for ray in fan_through_the_crossing(wave):
        angle = np.degrees(np.arctan2(np.hypot(*ray.slowness.T[:2]), ray.slowness[:, 2]))
        assert angle[0] < 69.27 < angle[-1]
        assert keeps_its_wave(ray, wave)
        speed = [
            elastic.phase_velocity(CROSSING.medium_at(z), a, wave)
            for z, a in zip(ray.position[::4, 2], angle[::4], strict=True)
        ]
        np.testing.assert_allclose(
            speed * np.linalg.norm(ray.slowness[::4], axis=1), 1, rtol=0, atol=1e-8
        )


@pytest.mark.parametrize("patches", [[], ["eigenvectors"]])
def test_without_continuity_the_wave_switches_at_the_intersection(patches):
    fan = fan_through_the_crossing("SV", patches=patches)
    assert not any(keeps_its_wave(ray, "SV") for ray in fan)
    assert any(abs(ray.polarisation[-1, 1]) > 0.99 for ray in fan)


def test_without_the_eigenvectors_s_cannot_start_in_an_isotropic_medium():
    model = CROSSING.replace(epsilon=0, delta=0, gamma=0)
    normals = directions([30, 60], [10])
    assert all(
        keeps_its_wave(ray, "SH") for ray in shoot(model, [0, 0, 0], normals, "SH", duration=1)
    )
    for patches in ([], ["continuity"]):
        fan = shoot(model, [0, 0, 0], normals, "SH", duration=1, patches=patches)
        assert {ray.status for ray in fan} == {"singular"}


@pytest.mark.parametrize("wave", ["SV", "SH"])
def test_a_fan_passes_the_kiss_on_a_tilted_axis(wave):
    model = CROSSING.replace(tilt=30, tilt_azimuth=90)
    for ray in shoot(model, [0, 0, 0], directions(np.linspace(25, 30, 51), [0]), wave, duration=2):
        assert ray.status == "ok"
        assert np.abs(ray.eikonal - 1).max() < 1e-8
        assert np.abs(np.abs(ray.polarisation[:, 1]) - (wave == "SH")).max() < 1e-6


@pytest.mark.parametrize("wave", ["S1", "S2"])
def test_a_fan_keeps_its_polarisation_and_eikonal_past_conical_points(wave):
    model, least_split = stiffness_model(ORTHORHOMBIC, 2400, factor=3), 1
    normals = directions(np.linspace(8, 64, 29), [0, 0.01, 0.2, 2, 30, 44, 45, 46, 60, 90])
    for ray in shoot(model, [0, 0, 0], normals, wave, duration=1.2, step=0.01):
        assert ray.status == "ok"
        speed, g, _ = elastic.plane_waves(ORTHORHOMBIC, ray.slowness, 2400)
        speed *= np.sqrt(1 + 2 * np.clip(ray.position[:, 2:] / 3000, 0, 1))
        along = np.abs(np.einsum("nwi,ni->nw", g, ray.polarisation))
        own = np.take_along_axis(speed, along.argmax(axis=1)[:, None], 1)[:, 0]
        np.testing.assert_allclose(own * np.linalg.norm(ray.slowness, axis=1), 1, rtol=0, atol=1e-8)
        assert np.einsum("ni,ni->n", ray.polarisation[1:], ray.polarisation[:-1]).min() > 0.95
        least_split = min(least_split, (speed[:, 1] / speed[:, 2]).min() - 1)
    assert least_split < 1e-5


def test_without_continuity_the_wave_switches_at_a_conical_point():
    model, normals = stiffness_model(ORTHORHOMBIC, 2400, factor=3), directions([16, 18], [0])
    for patches, switches in ((["eigenvectors", "continuity"], False), (["eigenvectors"], True)):
        for ray in shoot(model, [0, 0, 0], normals, "S1", duration=1.5, patches=patches):
            assert (np.ptp(np.abs(ray.polarisation[:, 1])) > 0.9) == switches
