"""Models of the ground, and the vector of parameters by which an inversion moves them."""

from pyanray.models._from_log import LogModel, model_from_log
from pyanray.models._layered import LayeredModel
from pyanray.models._model3d import Model3D
from pyanray.models._parameters import Parameters
from pyanray.models._splines import Grid, Surface

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.models._dip import DIP_COLUMNS as DIP_COLUMNS, Dip as Dip
from pyanray.models._fracture_sets import (
    COMPLIANCES as COMPLIANCES,
    FRACTURE_ANGLES as FRACTURE_ANGLES,
    SET_SUFFIXES as SET_SUFFIXES,
    compliance_ends as compliance_ends,
    names_fractures as names_fractures,
)
from pyanray.models._layered import (
    CHECKED_FRACTIONS as CHECKED_FRACTIONS,
    FASTEST_SPEED as FASTEST_SPEED,
    MAY_VARY_WITH_DEPTH as MAY_VARY_WITH_DEPTH,
    SLOWEST_P as SLOWEST_P,
    SLOWEST_S as SLOWEST_S,
    USUAL_DENSITY as USUAL_DENSITY,
)
from pyanray.models._parallel import rotate_compliance as rotate_compliance
from pyanray.models._parameters import (
    ALL_STIFFNESSES as ALL_STIFFNESSES,
    COMPLIANCE_PARAMETERS as COMPLIANCE_PARAMETERS,
    DIP_PARAMETERS as DIP_PARAMETERS,
    FRACTURE_PARAMETERS as FRACTURE_PARAMETERS,
    GRADED_PARAMETERS as GRADED_PARAMETERS,
    PARAMETERS as PARAMETERS,
    SHAPE_PARAMETERS as SHAPE_PARAMETERS,
    spelled_out as spelled_out,
)
from pyanray.models._stiffness import is_vti as is_vti

__all__ = ["Grid", "LayeredModel", "LogModel", "Model3D", "Parameters", "Surface", "model_from_log"]
