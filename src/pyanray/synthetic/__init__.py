"""Synthetic surveys, whose truth is known."""

from pyanray.synthetic._buried_array import buried_array
from pyanray.synthetic._horn_river import horn_river
from pyanray.synthetic._lubocino import lubocino
from pyanray.synthetic._survey import SyntheticSurvey, synthetic_picks

__all__ = ["SyntheticSurvey", "buried_array", "horn_river", "lubocino", "synthetic_picks"]
