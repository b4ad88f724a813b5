"""Hypocentres and origin times in a given model."""

from pyanray.location._locate import locate
from pyanray.location._result import LocationResult

__all__ = ["LocationResult", "locate"]
