"""Two-point ray tracing."""

from pyanray.rays._codes import PHASES
from pyanray.rays._rays import Rays
from pyanray.rays._table import arrival_table
from pyanray.rays._trace import trace

__all__ = ["PHASES", "Rays", "arrival_table", "trace"]
