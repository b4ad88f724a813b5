"""Elastic waves in a vertical section with discrete fractures, by finite differences."""

from pyanray.waveforms.modelling._fractures import DiscreteFracture
from pyanray.waveforms.modelling._section import Section
from pyanray.waveforms.modelling._simulate import Simulation, simulate
from pyanray.waveforms.modelling._sources import Explosion, Force, PlaneWave

__all__ = [
    "DiscreteFracture",
    "Explosion",
    "Force",
    "PlaneWave",
    "Section",
    "Simulation",
    "simulate",
]
