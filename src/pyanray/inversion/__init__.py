"""The velocity model and the hypocentres together, by damped Gauss-Newton."""

from pyanray.inversion._invert import invert
from pyanray.inversion._result import InversionResult

__all__ = ["InversionResult", "invert"]
