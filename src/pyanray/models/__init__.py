"""Models of the ground, and the vector of parameters by which an inversion moves them."""

from pyanray.models._from_log import LogModel, model_from_log
from pyanray.models._layered import LayeredModel
from pyanray.models._model3d import Model3D
from pyanray.models._parameters import Parameters
from pyanray.models._splines import Grid, Surface

__all__ = ["Grid", "LayeredModel", "LogModel", "Model3D", "Parameters", "Surface", "model_from_log"]
