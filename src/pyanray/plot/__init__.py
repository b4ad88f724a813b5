"""Figures. Each function draws on a matplotlib Axes, or on the current one, and returns it."""

from pyanray.plot._appraisal import appraisal_map
from pyanray.plot._buried import buried_array_figure
from pyanray.plot._densities import density_map, density_section
from pyanray.plot._events import map_view, section
from pyanray.plot._fit import correlation, misfit, residuals
from pyanray.plot._fractures import compliance_grid, confidence_region, strike_scan
from pyanray.plot._geometry import geometry_figure
from pyanray.plot._hemisphere import hemisphere, hemisphere_fit
from pyanray.plot._image import fracture_image
from pyanray.plot._log import well_log
from pyanray.plot._model import profile, stiffness_changes
from pyanray.plot._rays import ray_diagram
from pyanray.plot._records import hodogram, record_section
from pyanray.plot._report import report
from pyanray.plot._search import marginal, marginals, mislocation_map
from pyanray.plot._slip import slip_coefficients
from pyanray.plot._splitting import splitting_diagnostics
from pyanray.plot._splitting_confidence import splitting_misfit, splitting_region
from pyanray.plot._wavefield import wavefield, wavefield_animation

# isort: off
# These are for pyanray's own packages and examples, and are not public.
from pyanray.plot._appraisal import appraisal_figure as appraisal_figure, planes_of as planes_of
from pyanray.plot._hemisphere import hemispheres_figure as hemispheres_figure
from pyanray.plot._image import section_figure as section_figure
from pyanray.plot._log import log_figure as log_figure
from pyanray.plot._rays import deck_figure as deck_figure
from pyanray.plot._splitting_confidence import confidence_figure as confidence_figure
from pyanray.plot._style import (
    BLUE as BLUE,
    GREEN as GREEN,
    GREY as GREY,
    LABELS as LABELS,
    ORANGE as ORANGE,
    PHASE_COLOURS as PHASE_COLOURS,
    PURPLE as PURPLE,
    SKY as SKY,
    VERMILION as VERMILION,
)
from pyanray.plot._wavefield import draw_fractures as draw_fractures

__all__ = [
    "appraisal_map",
    "buried_array_figure",
    "compliance_grid",
    "confidence_region",
    "correlation",
    "density_map",
    "density_section",
    "fracture_image",
    "geometry_figure",
    "hemisphere",
    "hemisphere_fit",
    "hodogram",
    "map_view",
    "marginal",
    "marginals",
    "misfit",
    "mislocation_map",
    "profile",
    "ray_diagram",
    "record_section",
    "report",
    "residuals",
    "section",
    "slip_coefficients",
    "splitting_diagnostics",
    "splitting_misfit",
    "splitting_region",
    "stiffness_changes",
    "strike_scan",
    "wavefield",
    "wavefield_animation",
    "well_log",
]
