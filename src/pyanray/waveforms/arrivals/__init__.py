"""Arrivals in seismograms: their detection, onsets and directions, and how the geophones lie."""

from pyanray.waveforms.arrivals._azimuth import BackAzimuth, back_azimuth
from pyanray.waveforms.arrivals._detection import detect, sta_lta
from pyanray.waveforms.arrivals._onsets import Onset, pick_onset
from pyanray.waveforms.arrivals._orientation import OrientationResult, orient
from pyanray.waveforms.arrivals._picking import PickingResult, pick
from pyanray.waveforms.arrivals._polarisation import Polarisation, polarisation
from pyanray.waveforms.arrivals._rotation import p_wave_direction, to_geographic

__all__ = [
    "BackAzimuth",
    "Onset",
    "OrientationResult",
    "PickingResult",
    "Polarisation",
    "back_azimuth",
    "detect",
    "orient",
    "p_wave_direction",
    "pick",
    "pick_onset",
    "polarisation",
    "sta_lta",
    "to_geographic",
]
