"""Seismograms: their arrivals, polarisation and splitting, and synthetic ones."""

from pyanray.waveforms._filters import bandpass
from pyanray.waveforms._frames import ray_frame
from pyanray.waveforms._record import Record, Records

__all__ = ["Record", "Records", "bandpass", "ray_frame"]
