"""Fractures from measurements of shear-wave splitting (Gajek 2021, section 2.3.2)."""

from pyanray.inversion.splitting._forward import predict_splitting
from pyanray.inversion.splitting._invert import invert_splitting
from pyanray.inversion.splitting._media import crack_set, fractured_model
from pyanray.inversion.splitting._result import SplittingInversion
from pyanray.inversion.splitting._settings import SplittingInversionSettings

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.inversion.splitting._measurements import Measurements as Measurements
from pyanray.inversion.splitting._posterior import LEVEL as LEVEL
from pyanray.inversion.splitting._settings import kind_of as kind_of

__all__ = [
    "SplittingInversion",
    "SplittingInversionSettings",
    "crack_set",
    "fractured_model",
    "invert_splitting",
    "predict_splitting",
]
