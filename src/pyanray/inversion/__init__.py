"""The velocity model and the hypocentres together, by damped Gauss-Newton or a global search."""

from pyanray.inversion._borrowed_sh import borrow_sh
from pyanray.inversion._buried import invert_buried_array
from pyanray.inversion._buried_result import BuriedArrayResult
from pyanray.inversion._methods import invert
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
