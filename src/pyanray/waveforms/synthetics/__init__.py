"""Synthetic seismograms, by ray theory or by an integral over slowness."""

from pyanray.waveforms.synthetics._mechanisms import double_couple, explosion
from pyanray.waveforms.synthetics._seismograms import seismograms
from pyanray.waveforms.synthetics._survey import Synthetics, synthesise

__all__ = ["Synthetics", "double_couple", "explosion", "seismograms", "synthesise"]
