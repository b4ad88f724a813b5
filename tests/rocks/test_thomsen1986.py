"""Every rock of Thomsen's (1986) Table 1."""

import numpy as np
import pandas as pd
import pytest

import pyanray as pa
from pyanray.rocks import shale_warnings

RAYS = np.radians(np.arange(0.25, 90, 2.5))


@pytest.fixture
def rocks(public_data):
    table = pd.read_csv(public_data / "thomsen1986" / "thomsen1986_table1.csv", index_col="sample")
    return table[["vp0_m_s", "vs0_m_s", "epsilon", "delta", "gamma"]]


def wavefront_times(values, wave):
    """Each ray's times over 1 km: where a plane wave's time is stationary in its direction."""
    vp0, vs0, epsilon, delta, gamma = values

    def time(normal, ray):  # Thomsen's exact velocities, in Tsvankin's form
        sin2, f = np.sin(normal) ** 2, 1 - (vs0 / vp0) ** 2
        root = np.sqrt(
            (1 + 2 * epsilon * sin2 / f) ** 2 - 8 * (epsilon - delta) * sin2 * (1 - sin2) / f
        )
        squared = vp0**2 * (1 + epsilon * sin2 - f / 2 + (f if wave == "P" else -f) * root / 2)
        if wave == "SH":
            squared = vs0**2 * (1 + 2 * gamma * sin2)
        return 1000 * np.cos(normal - ray) / np.sqrt(squared)

    def slope(normal, ray):
        return time(normal + 1e-30j, ray).imag

    normals = RAYS[:, None] + np.radians(np.linspace(-89, 89, 357))
    i, j = np.nonzero(np.diff(slope(normals, RAYS[:, None]) > 0))
    low, high, ray = normals[i, j], normals[i, j + 1], RAYS[i]
    for _ in range(30):
        middle = (low + high) / 2
        is_left = (slope(middle, ray) > 0) == (slope(low, ray) > 0)
        low, high = np.where(is_left, middle, low), np.where(is_left, high, middle)
    times = time(low, ray)
    return [np.sort(times[i == k]) for k in range(len(RAYS))]


@pytest.mark.parametrize("wave", ["P", "SV", "SH"])
def test_every_arrival_in_every_rock_is_traced(rocks, wave):
    assert len(rocks) == 58
    receivers = 1000 * np.column_stack([np.sin(RAYS), 0 * RAYS, np.cos(RAYS)])
    for name, values in rocks.iterrows():
        model, expected = pa.LayeredModel(0, *values), wavefront_times(values, wave)
        every = pa.trace(model, [0, 0, 0], receivers, wave, arrivals="all").time[0]
        assert np.isfinite(every).sum(axis=1).tolist() == [len(t) for t in expected], name
        assert np.abs(every[np.isfinite(every)] - np.concatenate(expected)).max() < 1e-11, name
        first = pa.trace(model, [0, 0, 0], receivers, wave).time[0]
        assert np.abs(first - [t[0] for t in expected]).max() < 1e-11, name


def test_measured_shales_are_seldom_flagged_and_clay_like_crystals_are(rocks):
    flagged = {name for name, values in rocks.iterrows() if shale_warnings(*values.iloc[2:])}
    shales = {name for name in rocks.index if "shale" in name.lower()}
    assert flagged & shales == {"Mesaverde (4903) mudshale", "Mesaverde (5501) clayshale"}
    assert {"Muscovite crystal", "Biotite crystal"} <= flagged
