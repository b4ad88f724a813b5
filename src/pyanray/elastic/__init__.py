"""Elasticity of a VTI medium: its notations, and the velocities of its plane waves."""

from pyanray.elastic._derivatives import derivatives_by_stiffness, derivatives_by_thomsen
from pyanray.elastic._thomsen import THOMSEN_PARAMETERS, Thomsen, find_instability
from pyanray.elastic._velocities import (
    group_velocity,
    phase_velocity,
    polarisation,
    weak_phase_velocity,
)

__all__ = [
    "THOMSEN_PARAMETERS",
    "Thomsen",
    "derivatives_by_stiffness",
    "derivatives_by_thomsen",
    "find_instability",
    "group_velocity",
    "phase_velocity",
    "polarisation",
    "weak_phase_velocity",
]
