"""Global searches over the model's free parameters."""

from pyanray.inversion.search._by_misfit import search_by_misfit
from pyanray.inversion.search._by_mislocation import search_by_mislocation

__all__ = ["search_by_misfit", "search_by_mislocation"]
