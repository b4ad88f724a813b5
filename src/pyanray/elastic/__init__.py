"""Elasticity: notations, rotations, and the velocities of plane waves."""

from pyanray.elastic._cusps import critical_sigma, cusp_angles, sigma
from pyanray.elastic._derivatives import derivatives_by_stiffness, derivatives_by_thomsen
from pyanray.elastic._fractures import Fractures, add_fractures, dry_compliance_ratio
from pyanray.elastic._stiffness import from_triangle, plane_waves, rotate, tilt_rotation
from pyanray.elastic._thomsen import THOMSEN_PARAMETERS, Thomsen, find_instability
from pyanray.elastic._tsvankin import Tsvankin
from pyanray.elastic._velocities import (
    group_velocity,
    phase_velocity,
    polarisation,
    weak_phase_velocity,
)

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.elastic._fractures import (
    MOST_COMPLIANT as MOST_COMPLIANT,
    find_bad_compliance as find_bad_compliance,
    penny_shear_compliance as penny_shear_compliance,
    slip_compliance as slip_compliance,
    soften as soften,
)
from pyanray.elastic._stiffness import (
    STIFFNESSES as STIFFNESSES,
    VOIGT_INDEX as VOIGT_INDEX,
    VOIGT_PAIRS as VOIGT_PAIRS,
    as_stiffness as as_stiffness,
    as_tensor as as_tensor,
    average_about_vertical as average_about_vertical,
)
from pyanray.elastic._thomsen import VTI_BASIS as VTI_BASIS, vti_matrix as vti_matrix

__all__ = [
    "THOMSEN_PARAMETERS",
    "Fractures",
    "Thomsen",
    "Tsvankin",
    "add_fractures",
    "critical_sigma",
    "cusp_angles",
    "derivatives_by_stiffness",
    "derivatives_by_thomsen",
    "dry_compliance_ratio",
    "find_instability",
    "from_triangle",
    "group_velocity",
    "phase_velocity",
    "plane_waves",
    "polarisation",
    "rotate",
    "sigma",
    "tilt_rotation",
    "weak_phase_velocity",
]
