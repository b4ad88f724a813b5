"""Shear-wave splitting, measured on one record or on a catalogue."""

from pyanray.waveforms.splitting._catalogue import measure_catalogue
from pyanray.waveforms.splitting._measure import measure_splitting
from pyanray.waveforms.splitting._records import measure_records
from pyanray.waveforms.splitting._result import Splitting
from pyanray.waveforms.splitting._settings import SplittingSettings

__all__ = [
    "Splitting",
    "SplittingSettings",
    "measure_catalogue",
    "measure_records",
    "measure_splitting",
]
