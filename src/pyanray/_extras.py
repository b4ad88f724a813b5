"""Optional libraries, imported when they are first needed."""

import importlib
import warnings
from types import ModuleType

from pyanray.errors import InputError

# For each package: its usual name, and the extra that installs it.
_EXTRAS = {
    "distributed": ("Dask", "dask"),
    "lxml": ("ObsPy", "obspy"),
    "obspy": ("ObsPy", "obspy"),
    "pyproj": ("pyproj", "formats"),
    "wellpathpy": ("wellpathpy", "formats"),
}


def optional(module: str, purpose: str) -> ModuleType:
    """The module, or an error that says what needs it and how to install it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # theirs, and no fault of the user
            return importlib.import_module(module)
    except ModuleNotFoundError:
        name, extra = _EXTRAS[module.partition(".")[0]]
        raise InputError(f'{purpose} needs {name}: pip install "pyanray[{extra}]"') from None
