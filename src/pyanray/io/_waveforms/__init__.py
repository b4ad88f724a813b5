"""Waveform files, through ObsPy."""

from pyanray.io._waveforms._archive import WaveformFiles, read_waveforms
from pyanray.io._waveforms._writer import write_waveforms

__all__ = ["WaveformFiles", "read_waveforms", "write_waveforms"]
