"""The angles among the parameters. They wrap, and an azimuth of nothing means nothing.

The iterations let an angle run on past its usual range, so that the misfit stays smooth in it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyanray._estimation import Point, Problem, bounded_step
from pyanray._terms import ModelEffect
from pyanray._types import Bools, Floats, Ints
from pyanray.models import COMPLIANCE_PARAMETERS, LayeredModel, Parameters

PERIODS = {
    **dict.fromkeys(("tilt", "tilt_azimuth", "dip_azimuth"), 360.0),
    **dict.fromkeys(("fracture_strike", "fracture_dip"), 180.0),
}
# For each azimuth: its period, and the parameters that give the size of what it points.
AZIMUTHS = {
    "tilt_azimuth": (360.0, ("tilt",)),
    "fracture_strike": (180.0, COMPLIANCE_PARAMETERS),
    "dip_azimuth": (360.0, ("dip",)),
}

_BEARINGS = 12  # that are tried for an idle azimuth


def aim_idle_azimuths(model: ModelEffect, problem: Problem, point: Point) -> tuple[Problem, Point]:
    """With no tilt, fractures or dip, their azimuth has no gradient and costs nothing to turn.

    It is turned to where they promise to gain most, and the damping then holds it there.
    """
    for place, period, sizes in _idle_azimuths(model, point["model"]):
        unknowns = problem.unknowns
        turns = period * (np.arange(_BEARINGS) / _BEARINGS - 0.5)
        turns = turns[np.argsort(np.abs(turns), kind="stable")]  # a tie goes to the least turn
        is_it = np.arange(len(unknowns)) == place
        trials = [
            problem.at(np.where(is_it, unknowns.prior_mean + turn, point.values), point.local)
            for turn in turns
        ]
        best = min(trials, key=lambda trial: trial.cost - _promise(problem, trial, sizes))
        if best.values[place] != point.values[place]:
            start = np.where(is_it, best.values, unknowns.start)
            problem, point = replace(problem, unknowns=unknowns.replace(start=start)), best
    return problem, point


def _promise(problem: Problem, point: Point, sizes: Ints) -> float:
    """The gain of the linear problem, in which the given unknowns may only grow."""
    unknowns, reduced = problem.unknowns, problem.linearise(point).for_a_step
    hessian = reduced.hessian + unknowns.prior_precision + np.diag(unknowns.damping)
    at_lower = np.isin(np.arange(len(unknowns)), sizes) | (point.values <= unknowns.lower)
    at_upper = point.values >= unknowns.upper
    step = bounded_step(hessian, reduced.downhill, at_lower, at_upper, unknowns.scale)
    return float(step @ reduced.downhill) / 2


def _idle_azimuths(model: ModelEffect, values: Floats) -> Iterator[tuple[int, float, Ints]]:
    """Each that points nothing yet: its place, its period, and the places of the free sizes."""
    for name, (period, size_names) in AZIMUTHS.items():
        for place, layers in _groups(model.parameters, name):
            sizes = _entries(model.parameters, size_names, layers)
            is_idle = len(sizes) and not values[sizes].any()
            if (
                is_idle
                and not Parameters.ends_of(model.model_at(values), *size_names)[layers].any()
            ):
                yield place, period, sizes


def in_usual_ranges(parameters: Parameters, model: LayeredModel, values: Floats) -> Floats:
    """The same model, with tilt and dip in 0-90, their azimuths in 0-360 and strike in 0-180.

    No held value changes. So a tilt or dip whose azimuth is held keeps its sign, and the strike
    of fractures with a held, oblique dip is in 0-360.
    """
    values = values.copy()
    for tilt, layers in _groups(parameters, "tilt"):
        # Only the axis of a TI medium is the same upside down.
        period = 180 if model.is_thomsen[layers].all() else 360
        if abs(values[tilt]) > period / 2:
            values[tilt] = (values[tilt] + period / 2) % period - period / 2
    for azimuth, layers in _groups(parameters, "tilt_azimuth"):
        tilts = _own_entries(parameters, "tilt", layers)
        if len(tilts) and (values[tilts] < 0).all() and model.is_thomsen[layers].all():
            values[tilts] *= -1
            values[azimuth] += 180
        values[azimuth] %= 360

    for azimuth, _ in _groups(parameters, "dip_azimuth"):
        if (dip := parameters.places("dip")[0]) >= 0 and values[dip] < 0:
            values[dip] *= -1
            values[azimuth] += 180
        values[azimuth] %= 360

    is_vertical = Parameters.ends_of(model, "fracture_dip")[:, 0, 0] == 90
    is_vertical &= parameters.places("fracture_dip") < 0
    for strike, layers in _groups(parameters, "fracture_strike"):
        values[strike] %= 360
        dips = _own_entries(parameters, "fracture_dip", layers)
        if values[strike] >= 180 and (len(dips) or is_vertical[layers].all()):
            values[strike] -= 180
            values[dips] = 180 - values[dips]
    return values


def facing(parameters: Parameters, model: LayeredModel, point: Point, reference: Point) -> Floats:
    """The point's values, with each tilt or dip measured on the side that the reference has it.

    A lean toward one azimuth is minus that lean toward the opposite one, and is no other model.
    """
    values, unknowns = point.values.copy(), point.unknowns
    turns = unknowns.difference(values, reference.values)
    for name in ("tilt", "dip"):
        for azimuth, layers in _groups(parameters, f"{name}_azimuth"):
            if abs(turns[azimuth]) > 90 and len(leans := _own_entries(parameters, name, layers)):
                twin = values.copy()
                twin[leans] *= -1
                twin[azimuth] -= 180 * np.sign(turns[azimuth])
                if ((twin >= unknowns.lower) & (twin <= unknowns.upper)).all():
                    values = twin
    for tilt, layers in _groups(parameters, "tilt"):
        if model.is_thomsen[layers].all():  # such rock is the same upside down
            values[tilt] -= 180 * np.round((values[tilt] - reference.values[tilt]) / 180)
    return values


def _groups(parameters: Parameters, name: str) -> Iterator[tuple[int, Bools]]:
    """Each place that the parameter has in the vector, and the layers that share it."""
    places = parameters.places(name)
    return ((int(place), places == place) for place in np.unique(places[places >= 0]))


def _entries(parameters: Parameters, names: tuple[str, ...], layers: Bools) -> Ints:
    index = parameters.index[layers][:, :, [Parameters.NAMES.index(name) for name in names]]
    return np.unique(index[index >= 0])


def _own_entries(parameters: Parameters, name: str, layers: Bools) -> Ints:
    """None, unless the parameter is free in all of those layers and shared with no other."""
    places = parameters.places(name)
    is_own = (places[layers] >= 0).all() and not np.isin(places[~layers], places[layers]).any()
    return np.unique(places[layers & is_own])
