"""Ray tracing: between two points, or from one."""

from pyanray.rays._codes import PHASES
from pyanray.rays._rays import Rays
from pyanray.rays._shoot import Ray, shoot
from pyanray.rays._table import arrival_table
from pyanray.rays._time_table import travel_time_table
from pyanray.rays._trace import trace

__all__ = ["PHASES", "Ray", "Rays", "arrival_table", "shoot", "trace", "travel_time_table"]
