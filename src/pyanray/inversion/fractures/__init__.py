"""Yu's search for the compliances of one set of vertical fractures (section 4.5)."""

from pyanray.inversion.fractures._region import ConfidenceRegion
from pyanray.inversion.fractures._result import FractureResult
from pyanray.inversion.fractures._search import search_fractures

__all__ = ["ConfidenceRegion", "FractureResult", "search_fractures"]
