"""Hypocentres and origin times in a given model."""

from pyanray.location._locate import locate
from pyanray.location._result import LocationResult

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.location._catalogue import (
    Found as Found,
    Weighing as Weighing,
    refuse_too_few as refuse_too_few,
    tabulate as tabulate,
)
from pyanray.location._findings import location_findings as location_findings

__all__ = ["LocationResult", "locate"]
