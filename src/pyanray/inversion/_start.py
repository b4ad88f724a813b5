"""The model that an inversion starts from, and whether its free parameters can act on it."""

import numpy as np

from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.errors import setting_error
from pyanray.inversion._angles import AZIMUTHS
from pyanray.models import LayeredModel, Parameters
from pyanray.models._parameters import COMPLIANCE_PARAMETERS, FRACTURE_PARAMETERS
from pyanray.survey import Project

_SIZES = {name: sizes for name, (_, sizes) in AZIMUTHS.items()} | {
    "fracture_dip": COMPLIANCE_PARAMETERS
}


def starting_model(project: Project, parameters: Parameters) -> LayeredModel:
    """The project's, with the strike of `[fractures]` where fractures move and have none."""
    model, settings = project.model, project.inversion
    for name in Parameters.NAMES:
        if name in settings.moving_names and (cause := _why_idle(model, parameters, name)):
            key = "shared" if name in settings.shared else "free"
            raise project.blame(setting_error(key, f"no layer can have {name} free: {cause}"))

    opens = np.any([parameters.places(name) >= 0 for name in COMPLIANCE_PARAMETERS], axis=0)
    needs_strike = opens & np.isnan(model.fracture_strike)
    if (strike := project.fractures.given_strike) is not None and needs_strike.any():
        return model.replace(fracture_strike=np.where(needs_strike, strike, model.fracture_strike))
    needs_strike &= Parameters.ends_of(model, "fracture_dip")[:, 0, 0] != 0
    for layer in np.flatnonzero(needs_strike & (parameters.places("fracture_strike") < 0)):
        cause = (
            f"the fractures of layer {layer + 1} need a strike. Give one under [fractures] or in "
            "the model, or free fracture_strike too"
        )
        raise project.blame(setting_error("free", cause))
    return model


def _why_idle(model: LayeredModel, parameters: Parameters, name: str) -> str | None:
    moves = parameters.places(name) >= 0
    if not moves.any():
        if name in THOMSEN_PARAMETERS:
            return "each that may move is a fluid, a grid, or given by stiffnesses (free cij)"
        if name in FRACTURE_PARAMETERS:
            return "no solid layer is among the layers of both [inversion] and [fractures]"
        if name.startswith("tilt"):
            return "each that may move is a fluid or a grid"
        return "a solid layer moves by its Thomsen parameters or its stiffnesses, but not by both"
    if sizes := _SIZES.get(name):
        may_grow = any((parameters.places(size)[moves] >= 0).any() for size in sizes)
        if not may_grow and not Parameters.ends_of(model, *sizes)[moves].any():
            size = " and ".join(sizes[:2])
            return f"it means nothing with {size} held at 0. Free {size}, or give a value"
    return None
