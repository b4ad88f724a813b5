"""The free parameters of the model as a block: its start, scales, bounds and priors."""

from dataclasses import replace

import numpy as np

from pyanray._estimation import Block
from pyanray._terms import ModelEffect
from pyanray.elastic import STIFFNESSES, THOMSEN_PARAMETERS
from pyanray.errors import ModelError, setting_error
from pyanray.inversion._angles import AZIMUTHS, PERIODS
from pyanray.inversion._previous import Previous
from pyanray.models import (
    COMPLIANCE_PARAMETERS,
    DIP_PARAMETERS,
    FRACTURE_PARAMETERS,
    LayeredModel,
    Parameters,
)
from pyanray.survey import Project

_SCALE = 0.25  # of a Thomsen parameter, or as a share of a velocity, a stiffness or a compliance
_ANGLE_SCALE, _DIP_SCALE = 30.0, 10.0  # degrees
_SIZES = {name: sizes for name, (_, sizes) in AZIMUTHS.items()} | {
    "fracture_dip": COMPLIANCE_PARAMETERS
}


def model_effect(project: Project) -> ModelEffect:
    settings, parameters = project.inversion, project.parameters()
    model = _starting_model(project, parameters)
    start, names, layers = parameters.values(model), parameters.names, parameters.layers
    lower, upper, mean, sigma = np.empty((4, len(start)))
    for i, (name, layer) in enumerate(zip(names, layers, strict=True)):
        bounds = settings.bounds_of(name, len(model))[np.nonzero(parameters.index == i)[0]]
        lower[i], upper[i] = bounds[:, 0].max(), bounds[:, 1].min()
        mean[i], sigma[i] = (values[layer] for values in settings.prior_of(name, len(model)))
        if lower[i] > upper[i]:
            raise setting_error(f"bounds.{name}", "layers that share a value have none in common")

    precision, labels = np.diag(sigma**-2.0), parameters.labels
    if previous := Previous.of(project, labels):
        start[previous.places] = mean[previous.places] = previous.mean
        precision[np.ix_(previous.places, previous.places)] = previous.precision
    start = np.clip(start, lower, upper)
    scale = np.array([_scale(model, *each) for each in zip(names, layers, start, strict=True)])
    if previous:  # what it left unknown still needs damping
        is_known = previous.sigma < scale[previous.places]
        sigma[previous.places] = np.where(is_known, previous.sigma, np.inf)
    block = Block.of(
        "model",
        start,
        scale,
        labels=labels,
        lower=lower,
        upper=upper,
        period=[PERIODS.get(name, 0.0) for name in names],
        prior_mean=np.where(np.isnan(mean), start, mean),
        prior_sigma=sigma,
    )
    effect = ModelEffect(replace(block, prior_precision=precision), model, parameters)
    try:
        effect.model_at(start)
    except ModelError as error:
        cause = f"with its values shared, joined or bounded, the start is impossible: {error}"
        raise setting_error("inversion", cause) from None
    return effect


def _scale(model: LayeredModel, name: str, layer: int, start: float) -> float:
    """How far a parameter might well be from its start."""

    def stiffness(voigt: str) -> float:
        return float(Parameters.ends_of(model, f"c{voigt}{voigt}")[layer, 0, 0])

    if name in PERIODS:
        return _ANGLE_SCALE
    if name in DIP_PARAMETERS:
        return _DIP_SCALE
    if name == "top":
        return _SCALE * float(np.diff(model.top).mean())
    if name in COMPLIANCE_PARAMETERS:
        return max(_SCALE / stiffness("3"), start)
    if name in STIFFNESSES:
        return _SCALE * float(np.sqrt(stiffness(name[1]) * stiffness(name[2])))
    return _SCALE * (start if name in ("vp0", "vs0") else 1)


def _starting_model(project: Project, parameters: Parameters) -> LayeredModel:
    """The project's, with the strike of `[fractures]` where fractures move and have none."""
    model, settings = project.model, project.inversion
    for name in Parameters.NAMES:
        if name in settings.moving_names and (cause := _why_idle(model, parameters, name)):
            key = "shared" if name in settings.shared else "free"
            raise project.blame(setting_error(key, f"no layer can have {name} free: {cause}"))

    if turns := [name for name in DIP_PARAMETERS if name in settings.moving_names]:
        if np.isnan([model.top_x, model.top_y]).any():
            cause = (
                f"with {turns[0]} free, the model needs the columns top_x and top_y: the place, "
                "such as the logged well, where the tops stay as the beds turn"
            )
            raise project.blame(setting_error("free", cause))
        if turns == ["dip"] and np.isnan(model.dip_azimuth):
            cause = "a free dip needs a dip_azimuth. Give one in the model, or free it too"
            raise project.blame(setting_error("free", cause))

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
        if name == "top":
            return "the first top is held, and no other is among the layers that may move"
        if name.startswith("tilt"):
            return "each that may move is a fluid or a grid"
        return "a solid layer moves by its Thomsen parameters or its stiffnesses, but not by both"
    if sizes := _SIZES.get(name):
        may_grow = any((parameters.places(size)[moves] >= 0).any() for size in sizes)
        if not may_grow and not Parameters.ends_of(model, *sizes)[moves].any():
            size = " and ".join(sizes[:2])
            return f"it means nothing with {size} held at 0. Free {size}, or give a value"
    return None
