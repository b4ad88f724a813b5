"""The velocity model and the hypocentres together, by damped Gauss-Newton."""

from pyanray.inversion._invert import invert
from pyanray.inversion._result import InversionResult
from pyanray.inversion.fractures import FractureResult, search_fractures

__all__ = ["FractureResult", "InversionResult", "invert", "search_fractures"]
