"""The sections and arrays of Nihei's Figures 6 and 8. The README says what is assumed."""

from typing import NamedTuple

import numpy as np

import pyanray as pa
from pyanray.waveforms import DiscreteFracture, PlaneWave, Section

VP, VS, DENSITY = 3000.0, 1731.0, 2100.0
HEIGHT = 54.4
STIFFNESSES = (6.2e8, 1.9e9, 4.1e9)  # Pa/m, normal and tangential alike

COMB_VP, COMB_VS, COMB_STIFFNESS, COMB_BASE = 3500.0, 2143.0, 7.6e7, 3300.0
COMB_HEIGHTS = (46.0, 207.0, 391.0)

CONTRASTS = np.array([0.95, 1.05, 1.0, 0.95, 1.05])  # the layers' speeds over their mean
N_RECEIVERS = 180


class Experiment(NamedTuple):
    """The arguments of `simulate`, in order."""

    section: Section
    source: PlaneWave
    receivers: np.ndarray
    duration: float
    frequency: float


def three_fractures(spacing=1.25, fractured=True):
    """Figures 6 and 12: three fractures 100 m apart, the most compliant on the left."""
    top, bottom = 170.0, 170.0 + HEIGHT
    fractures = [
        DiscreteFracture((x, top), (x, bottom), 1 / stiffness, 1 / stiffness)
        for x, stiffness in zip((188, 288, 388), STIFFNESSES, strict=True)
    ]
    model = five_layers([0, 85, top, bottom, 270], VP, VS)
    section = Section.of_model(
        model, (0, 576), (0, 320), spacing, fractures=fractures if fractured else ()
    )
    return Experiment(section, PlaneWave(310), array(3.2), 0.3, 100.0)


def fracture_comb(height=391.0, spacing=15.0, fractured=True, seed=0):
    """Figures 8 and 13: gas-filled fractures, on average as far apart as they are tall."""
    top, reach = COMB_BASE - height, int(2000 // height)
    places = np.arange(-reach, reach + 1)
    places = places + np.random.default_rng(seed).uniform(-0.25, 0.25, len(places))
    fractures = [
        DiscreteFracture((x, top), (x, COMB_BASE), 1 / COMB_STIFFNESS, 1 / COMB_STIFFNESS)
        for x in 4140 + height * places
    ]
    model = five_layers([0, 1400, top, COMB_BASE, 3800], COMB_VP, COMB_VS)
    section = Section.of_model(
        model, (0, 8280), (0, 4200), spacing, fractures=fractures if fractured else ()
    )
    return Experiment(section, PlaneWave(4100), array(46.0), 3.0, 10.0)


def five_layers(tops, vp, vs):
    return pa.LayeredModel(tops, vp * CONTRASTS, vs * CONTRASTS, density=DENSITY)


def array(interval):
    return np.column_stack([interval * (np.arange(N_RECEIVERS) + 0.5), np.zeros(N_RECEIVERS)])
