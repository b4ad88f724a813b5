"""The angles among the parameters. They wrap, and an azimuth of nothing means nothing.

The iterations let an angle run on past its usual range, so that the misfit stays smooth in it.
"""

from collections.abc import Iterator

import numpy as np

from pyanray._types import Bools, Floats, Ints
from pyanray.models import LayeredModel, Parameters
from pyanray.models._parameters import COMPLIANCE_PARAMETERS

ANGLES = ("tilt", "tilt_azimuth", "fracture_strike", "fracture_dip")

# For each azimuth: its period, and the parameters that give the size of what it points.
AZIMUTHS = {"tilt_azimuth": (360.0, ("tilt",)), "fracture_strike": (180.0, COMPLIANCE_PARAMETERS)}


def within_a_turn(parameters: Parameters, values: Floats) -> Floats:
    """The same model and derivatives, with no angle beyond 360 degrees."""
    places = _entries(parameters, ANGLES, np.ones(len(parameters.index), bool))
    values = values.copy()
    values[places] = np.fmod(values[places], 360)
    return values


def idle_azimuths(
    parameters: Parameters, model: LayeredModel, values: Floats
) -> Iterator[tuple[int, float, Ints]]:
    """Each that points nothing yet: its place, its period, and the places of the free sizes."""
    for name, (period, size_names) in AZIMUTHS.items():
        for place, layers in _groups(parameters, name):
            sizes = _entries(parameters, size_names, layers)
            if len(sizes) and not values[sizes].any():
                now = parameters.apply(model, within_a_turn(parameters, values))
                if not Parameters.ends_of(now, *size_names)[layers].any():
                    yield place, period, sizes


def in_usual_ranges(parameters: Parameters, model: LayeredModel, values: Floats) -> Floats:
    """The same model, with tilt in 0-90, its azimuth in 0-360 and strike in 0-180.

    No held value changes. So a tilt whose azimuth is held keeps its sign, and the strike of
    fractures with a held, oblique dip is in 0-360.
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

    is_vertical = Parameters.ends_of(model, "fracture_dip")[:, 0, 0] == 90
    is_vertical &= parameters.places("fracture_dip") < 0
    for strike, layers in _groups(parameters, "fracture_strike"):
        values[strike] %= 360
        dips = _own_entries(parameters, "fracture_dip", layers)
        if values[strike] >= 180 and (len(dips) or is_vertical[layers].all()):
            values[strike] -= 180
            values[dips] = 180 - values[dips]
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
