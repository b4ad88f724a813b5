"""Figures. Each function draws on a matplotlib Axes, or on the current one, and returns it."""

from pyanray.plot._densities import density_map, density_section
from pyanray.plot._events import map_view, section
from pyanray.plot._fit import correlation, misfit, residuals
from pyanray.plot._fractures import compliance_grid, confidence_region, strike_scan
from pyanray.plot._log import well_log
from pyanray.plot._model import profile, stiffness_changes
from pyanray.plot._rays import ray_diagram
from pyanray.plot._report import report

__all__ = [
    "compliance_grid",
    "confidence_region",
    "correlation",
    "density_map",
    "density_section",
    "map_view",
    "misfit",
    "profile",
    "ray_diagram",
    "report",
    "residuals",
    "section",
    "stiffness_changes",
    "strike_scan",
    "well_log",
]
