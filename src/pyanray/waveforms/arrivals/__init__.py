"""Arrivals in seismograms: their detection, onsets and directions, and how the geophones lie."""

from pyanray.waveforms.arrivals._polarisation import Polarisation, polarisation
from pyanray.waveforms.arrivals._rotation import p_wave_direction, to_geographic

__all__ = ["Polarisation", "p_wave_direction", "polarisation", "to_geographic"]
