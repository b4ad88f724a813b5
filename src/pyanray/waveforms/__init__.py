"""Seismograms: their arrivals, polarisation and splitting, and synthetic ones."""

from pyanray.waveforms._filters import bandpass
from pyanray.waveforms._frames import ray_frame
from pyanray.waveforms._record import Record, Records
from pyanray.waveforms.arrivals import Polarisation, p_wave_direction, polarisation, to_geographic
from pyanray.waveforms.splitting import (
    Splitting,
    SplittingSettings,
    measure_catalogue,
    measure_records,
    measure_splitting,
)
from pyanray.waveforms.synthetics import (
    Synthetics,
    double_couple,
    explosion,
    seismograms,
    synthesise,
)

__all__ = [
    "Polarisation",
    "Record",
    "Records",
    "Splitting",
    "SplittingSettings",
    "Synthetics",
    "bandpass",
    "double_couple",
    "explosion",
    "measure_catalogue",
    "measure_records",
    "measure_splitting",
    "p_wave_direction",
    "polarisation",
    "ray_frame",
    "seismograms",
    "synthesise",
    "to_geographic",
]
