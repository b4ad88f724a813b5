"""Elastic waves in a vertical section with discrete fractures, by finite differences."""

from pyanray.waveforms.modelling._fractures import DiscreteFracture
from pyanray.waveforms.modelling._linear_slip import (
    SlipCoefficients,
    fractured_cell,
    slip_coefficients,
)
from pyanray.waveforms.modelling._rules import (
    ArrayDesign,
    FractureVisibility,
    array_design,
    fracture_visibility,
)
from pyanray.waveforms.modelling._section import Section
from pyanray.waveforms.modelling._simulate import Simulation, simulate
from pyanray.waveforms.modelling._sources import Explosion, Force, PlaneWave

__all__ = [
    "ArrayDesign",
    "DiscreteFracture",
    "Explosion",
    "Force",
    "FractureVisibility",
    "PlaneWave",
    "Section",
    "Simulation",
    "SlipCoefficients",
    "array_design",
    "fracture_visibility",
    "fractured_cell",
    "simulate",
    "slip_coefficients",
]
