"""The terms of the inverse problem: times, azimuths, and the priors on events and on rock."""

from pyanray._terms._kernel_call import (
    PICK_KINDS,
    EventFits,
    Minima,
    Modes,
    PickFits,
    normal_points,
)
from pyanray._terms._misfit import Misfit
from pyanray._terms._picks import Effect, ModelEffect, PickTerm, StationTerms
from pyanray._terms._region import Region, middle_of
from pyanray._terms._stability import StabilityBarrier, are_stable

__all__ = [
    "PICK_KINDS",
    "Effect",
    "EventFits",
    "Minima",
    "Misfit",
    "ModelEffect",
    "Modes",
    "PickFits",
    "PickTerm",
    "Region",
    "StabilityBarrier",
    "StationTerms",
    "are_stable",
    "middle_of",
    "normal_points",
]
