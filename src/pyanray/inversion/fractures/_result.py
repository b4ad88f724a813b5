"""The result of a search for fractures."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyanray.inversion._result import InversionResult
from pyanray.inversion.fractures._region import CONFIDENCE, ConfidenceRegion


@dataclass(frozen=True, eq=False)
class FractureResult(InversionResult):
    """Fractures and hypocentres, with the tables that `pyanray fractures` writes.

    Compliances are in 1/Pa, and intervals are at 95%. If nothing is detected, `zn` and `zt` are 0,
    the model and the sources are those without fractures, and the intervals give upper limits.
    """

    TABLES = (*InversionResult.TABLES, "misfit_grid", "strikes")

    detected: bool
    zn: float
    zt: float
    strike: float
    """NaN if it was searched and nothing is detected, or if the layers have different ones."""
    zn_interval: tuple[float, float]
    zt_interval: tuple[float, float]
    strike_interval: tuple[float, float] | None
    """If the strike was searched and found. It may run past 0 or 180."""
    region: ConfidenceRegion
    layers: tuple[int, ...]
    """Those that were searched, from 1."""
    chi_squared_gain: float
    """Of the best fractures over none."""
    rms_unfractured: float
    azimuth_coverage: float
    """1 for rays in all directions through the fractures, 0 for only two, and NaN for no rays."""
    grid: pd.DataFrame
    """`zn, zt, strike, dismissed, rms, chi_squared, in_region`: chi-squared is above the best."""
    strikes: pd.DataFrame | None
    """`strike, zn, zt, chi_squared`: the best fit at each strike, if it was searched."""

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        scan = {} if self.strikes is None else {"strikes": self.strikes}
        return super().tables | {"misfit_grid": self.grid} | scan

    @property
    def summary(self) -> dict[str, Any]:
        names = (
            *("detected", "zn", "zt", "strike", "zn_interval", "zt_interval", "strike_interval"),
            *("layers", "chi_squared_gain", "rms_unfractured", "azimuth_coverage"),
        )
        own = {name: getattr(self, name) for name in names}
        return {**own, "confidence": CONFIDENCE, **super().summary}

    @property
    def verdict(self) -> str:
        """The finding, in a sentence or two."""
        if not self.detected:
            return self.warnings[0]
        found = [
            f"{name} = {value:.2e} 1/Pa ({least:.2e} to {most:.2e})"
            for name, value, (least, most) in (
                ("ZN", self.zn, self.zn_interval),
                ("ZT", self.zt, self.zt_interval),
            )
        ]
        if self.strike_interval is not None:
            least, most = self.strike_interval
            found.append(f"strike {self.strike:.1f} degrees ({least:.1f} to {most:.1f})")
        elif not pd.isna(self.strike):
            found.append(f"at the given strike of {self.strike:g} degrees")
        return f"Fractures are detected: {', '.join(found)}. Ranges are at 95% confidence."
