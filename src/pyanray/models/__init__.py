"""Models of the ground, and the vector of parameters by which an inversion moves them."""

from pyanray.models._layered import LayeredModel
from pyanray.models._parameters import Parameters

__all__ = ["LayeredModel", "Parameters"]
