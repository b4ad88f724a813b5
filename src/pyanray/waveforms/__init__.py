"""Seismograms: their arrivals, polarisation and splitting, and synthetic ones."""

from pyanray.waveforms._filters import bandpass
from pyanray.waveforms._frames import ray_frame
from pyanray.waveforms._record import Record, Records
from pyanray.waveforms.arrivals import (
    BackAzimuth,
    Onset,
    OrientationResult,
    PickingResult,
    Polarisation,
    back_azimuth,
    detect,
    orient,
    p_wave_direction,
    pick,
    pick_onset,
    polarisation,
    sta_lta,
    to_geographic,
)
from pyanray.waveforms.modelling import (
    DiscreteFracture,
    Explosion,
    Force,
    PlaneWave,
    Section,
    Simulation,
    simulate,
)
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
    "BackAzimuth",
    "DiscreteFracture",
    "Explosion",
    "Force",
    "Onset",
    "OrientationResult",
    "PickingResult",
    "PlaneWave",
    "Polarisation",
    "Record",
    "Records",
    "Section",
    "Simulation",
    "Splitting",
    "SplittingSettings",
    "Synthetics",
    "back_azimuth",
    "bandpass",
    "detect",
    "double_couple",
    "explosion",
    "measure_catalogue",
    "measure_records",
    "measure_splitting",
    "orient",
    "p_wave_direction",
    "pick",
    "pick_onset",
    "polarisation",
    "ray_frame",
    "seismograms",
    "simulate",
    "sta_lta",
    "synthesise",
    "to_geographic",
]
