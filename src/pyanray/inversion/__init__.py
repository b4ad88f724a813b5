"""The velocity model and the hypocentres together, by damped Gauss-Newton or a global search."""

from pyanray.inversion._borrowed_sh import borrow_sh
from pyanray.inversion._buried import invert_buried_array
from pyanray.inversion._buried_result import BuriedArrayResult
from pyanray.inversion._methods import invert
from pyanray.inversion._result import InversionResult
from pyanray.inversion.fractures import FractureResult, search_fractures

__all__ = [
    "BuriedArrayResult",
    "FractureResult",
    "InversionResult",
    "borrow_sh",
    "invert",
    "invert_buried_array",
    "search_fractures",
]
