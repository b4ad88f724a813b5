"""Seismograms and sections in beds that dip."""

import numpy as np
import pytest
from support.dipping import SHALES, as_model3d, dipping, into_beds, laid_flat, rotation_of

from pyanray.waveforms import Section, double_couple, seismograms

DIPPING = dipping(SHALES)
SOURCE, RECEIVERS = [0, 0, 450], [[300, -150, 200], [-100, 80, 600]]


@pytest.mark.parametrize("method", ["ray", "slowness"])
@pytest.mark.parametrize("mechanism", [double_couple(30, 70, 20, 1e9), np.array([1e6, -2e6, 3e6])])
def test_seismograms_are_those_of_the_turned_flat_model(method, mechanism):
    axes = rotation_of(DIPPING).as_matrix()
    turned = axes.T @ mechanism @ axes if mechanism.ndim == 2 else axes.T @ mechanism
    ends = into_beds(DIPPING, SOURCE), into_beds(DIPPING, RECEIVERS)
    settings = {"method": method, "frequency": 60, "interval": 1e-3, "duration": 0.3}
    found = seismograms(DIPPING, SOURCE, RECEIVERS, mechanism, **settings)
    flat = seismograms(laid_flat(DIPPING), *ends, turned, **settings)
    for record, wanted in zip(found, flat, strict=True):
        assert record.status == wanted.status == "ok"
        size = np.abs(wanted.data).max()
        np.testing.assert_allclose(record.data, axes @ wanted.data, rtol=0, atol=1e-6 * size)


def test_a_section_down_the_dip_is_that_of_dipping_planes():
    cut = {"x": (-200, 200), "z": (200, 600), "spacing": 5.0, "azimuth": 115, "through": (30, 0)}
    found, wanted = (Section.of_model(model, **cut) for model in (DIPPING, as_model3d(DIPPING)))
    assert not found.warnings
    for name in ("density", "c11", "c13", "c33", "c55", "c15", "c35"):
        ours, theirs = getattr(found, name), getattr(wanted, name)
        # They differ only in the cells that a top crosses, which these sample more finely.
        assert (~np.isclose(ours, theirs, rtol=1e-9)).sum(axis=0).max() <= 2
        assert np.abs(theirs).max() > 0
    x = found.x[:, None] * found.axes[0, :2] + [30, 0]
    thicknesses = np.diff(np.clip(DIPPING.tops_at(*x.T), 197.5, 602.5), append=602.5)
    mass = 5 * found.density.sum(axis=0)
    np.testing.assert_allclose(mass, thicknesses @ DIPPING.density, rtol=0, atol=5 / 16 * 350)


def test_a_section_across_the_dip_is_warned_of():
    isotropic = dipping(SHALES.replace(epsilon=0, delta=0, gamma=0))
    (warning,) = Section.of_model(isotropic, (0, 20), (0, 20), 1.0, azimuth=25).warnings
    assert warning.code == "no-symmetry-plane"
    assert "12.0 degrees across" in warning
