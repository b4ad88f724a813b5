"""Fractures imaged by the S waves that they convert from an unknown source's P wave."""

from pyanray.waveforms.imaging._result import FractureImage
from pyanray.waveforms.imaging._settings import ImagingSettings
from pyanray.waveforms.imaging._stack import image_fractures
from pyanray.waveforms.imaging._survey import simulate_survey

__all__ = ["FractureImage", "ImagingSettings", "image_fractures", "simulate_survey"]
