"""The velocity model and the hypocentres together, by damped Gauss-Newton or a global search."""

from pyanray.inversion._borrowed_sh import borrow_sh
from pyanray.inversion._methods import invert
from pyanray.inversion._result import InversionResult
from pyanray.inversion.fractures import FractureResult, search_fractures

__all__ = ["FractureResult", "InversionResult", "borrow_sh", "invert", "search_fractures"]
