"""The velocity model and the hypocentres together, by damped Gauss-Newton or a global search."""

from pyanray.inversion._borrowed_sh import borrow_sh
from pyanray.inversion._buried import BuriedArrayResult, invert_buried_array
from pyanray.inversion._invert import invert
from pyanray.inversion._result import InversionResult
from pyanray.inversion.fractures import FractureResult, search_fractures
from pyanray.inversion.splitting import (
    SplittingInversion,
    SplittingInversionSettings,
    crack_set,
    fractured_model,
    invert_splitting,
    predict_splitting,
)

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.inversion.fractures._region import (
    ONE_UNKNOWN as ONE_UNKNOWN,
    TWO_UNKNOWNS as TWO_UNKNOWNS,
)

__all__ = [
    "BuriedArrayResult",
    "FractureResult",
    "InversionResult",
    "SplittingInversion",
    "SplittingInversionSettings",
    "borrow_sh",
    "crack_set",
    "fractured_model",
    "invert",
    "invert_buried_array",
    "invert_splitting",
    "predict_splitting",
    "search_fractures",
]
