"""Anisotropic ray tracing, velocity-model inversion and event location.

x is east, y north and z depth, in metres; times are in seconds and angles in degrees.
The rest is in `anray`, `appraisal`, `elastic`, `io`, `plot`, `rocks`, `synthetic` and
`waveforms`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyanray.elastic import Thomsen
    from pyanray.errors import ComputationError, HeadWaveWarning, InputError
    from pyanray.inversion import (
        BuriedArrayResult,
        FractureResult,
        InversionResult,
        invert,
        invert_buried_array,
        search_fractures,
    )
    from pyanray.io import read_model, read_project
    from pyanray.location import LocationResult, locate
    from pyanray.models import Grid, LayeredModel, Model3D, Parameters, Surface, model_from_log
    from pyanray.rays import Rays, shoot, trace
    from pyanray.survey import (
        FractureSettings,
        InversionSettings,
        LocationSettings,
        PickSettings,
        Project,
    )

__all__ = [
    "BuriedArrayResult",
    "ComputationError",
    "FractureResult",
    "FractureSettings",
    "Grid",
    "HeadWaveWarning",
    "InputError",
    "InversionResult",
    "InversionSettings",
    "LayeredModel",
    "LocationResult",
    "LocationSettings",
    "Model3D",
    "Parameters",
    "PickSettings",
    "Project",
    "Rays",
    "Surface",
    "Thomsen",
    "invert",
    "invert_buried_array",
    "locate",
    "model_from_log",
    "read_model",
    "read_project",
    "search_fractures",
    "shoot",
    "trace",
]

# Names load on first use, lightest subpackage first, so that `pyanray --help` is instant.
_HOMES = ("errors", "elastic", "models", "rays", "survey", "location", "inversion", "io")
_SUBPACKAGES = ("anray", "appraisal", "elastic", "io", "plot", "rocks", "synthetic", "waveforms")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name in (*_HOMES, *_SUBPACKAGES):
        return importlib.import_module(f"{__name__}.{name}")
    for home in _HOMES if name in __all__ else ():
        if value := getattr(importlib.import_module(f"{__name__}.{home}"), name, None):
            globals()[name] = value
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
