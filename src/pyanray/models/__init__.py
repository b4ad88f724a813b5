"""Models of the ground, and the vector of parameters by which an inversion moves them."""

from pyanray.models._layered import LayeredModel
from pyanray.models._model3d import Model3D
from pyanray.models._parameters import Parameters
from pyanray.models._splines import Grid, Surface

__all__ = ["Grid", "LayeredModel", "Model3D", "Parameters", "Surface"]
