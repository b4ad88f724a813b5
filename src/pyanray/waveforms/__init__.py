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
from pyanray.waveforms.imaging import (
    FractureImage,
    ImagingSettings,
    image_fractures,
    simulate_survey,
)
from pyanray.waveforms.modelling import (
    ArrayDesign,
    DiscreteFracture,
    Explosion,
    Force,
    FractureVisibility,
    PlaneWave,
    Section,
    Simulation,
    SlipCoefficients,
    array_design,
    fracture_visibility,
    fractured_cell,
    simulate,
    slip_coefficients,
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

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.waveforms._frames import ray_direction as ray_direction, wrapped as wrapped
from pyanray.waveforms._record import Time as Time
from pyanray.waveforms._runs import runs_of as runs_of
from pyanray.waveforms.arrivals._rotation import rotations as rotations
from pyanray.waveforms.imaging._result import WELL_LIT as WELL_LIT
from pyanray.waveforms.imaging._survey import FORCES as FORCES, PLANE_WAVE as PLANE_WAVE
from pyanray.waveforms.modelling._grid import REACH as REACH, Grid as Grid
from pyanray.waveforms.modelling._points import acceleration as acceleration
from pyanray.waveforms.modelling._wavefield import Wavefield as Wavefield
from pyanray.waveforms.splitting._pair import rotation as rotation
from pyanray.waveforms.synthetics._survey import FAULT_ANGLES as FAULT_ANGLES

__all__ = [
    "ArrayDesign",
    "BackAzimuth",
    "DiscreteFracture",
    "Explosion",
    "Force",
    "FractureImage",
    "FractureVisibility",
    "ImagingSettings",
    "Onset",
    "OrientationResult",
    "PickingResult",
    "PlaneWave",
    "Polarisation",
    "Record",
    "Records",
    "Section",
    "Simulation",
    "SlipCoefficients",
    "Splitting",
    "SplittingSettings",
    "Synthetics",
    "array_design",
    "back_azimuth",
    "bandpass",
    "detect",
    "double_couple",
    "explosion",
    "fracture_visibility",
    "fractured_cell",
    "image_fractures",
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
    "simulate_survey",
    "slip_coefficients",
    "sta_lta",
    "synthesise",
    "to_geographic",
]
