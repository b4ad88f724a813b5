"""The result of an appraisal, and its warnings in plain words."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.errors import Finding, InputError, check_choice, warnings_and_findings
from pyanray.models import LayeredModel
from pyanray.survey import PickSettings

QUANTITIES = ("error", "t0_per_metre", "mislocation", "rms", "t0_bias", "t0_bias_held")

_TROUBLES = {
    "no-ray": "no ray reaches most receivers, because of a fluid layer or a shadow",
    "unconstrained": "the picks do not fix a position, as in the plane of an array or far from "
    "a small one. No error is given there",
    "ambiguous": "a mirror image in the array fits as well. The results there hold only if the "
    "side is known; unambiguous azimuths, or a receiver off the array's plane, would settle it",
    "no-azimuth": "one vertical well with no azimuths fixes the offset and the depth, but not "
    "the direction. The results there are of those two alone",
}


@dataclass(frozen=True, eq=False)
class Appraisal:
    """What the survey would make of an event at each node of a grid, in metres and seconds."""

    model: LayeredModel
    receivers: Floats
    """Those that record, with shape (n, 3)."""
    x: Floats
    y: Floats
    z: Floats
    points: pd.DataFrame
    """A row for each node: `x, y, z, sigma_x, sigma_y, sigma_z, error, status, t0_per_metre`.
    An assumed model adds `shift_x, shift_y, shift_z, mislocation, rms, t0_bias, t0_bias_held,
    at_boundary`."""
    assumed: LayeredModel | None
    cell: float
    """The size of the cells of CF0 and CF1."""
    pick_settings: PickSettings = field(default_factory=PickSettings)
    phases: tuple[str, ...] = ()

    def grid(self, column: str) -> Any:
        """A column of `points`, as an array of shape (x, y, z)."""
        if self.assumed is None and column in QUANTITIES[2:]:
            raise InputError(f"{column} needs an assumed model, in which to locate")
        check_choice("column", column, self.points.columns)
        return self.points[column].to_numpy().reshape(len(self.x), len(self.y), len(self.z))

    @property
    def cf0(self) -> float:
        """Gajek's share of events that the assumed model puts in their own cell; NaN with none."""
        return self._share_within(0.5)

    @property
    def cf1(self) -> float:
        """The same, with the neighbouring cells allowed."""
        return self._share_within(1.5)

    def _share_within(self, cells: float) -> float:
        if self.assumed is None:
            return np.nan
        shifts = self.points.filter(like="shift_")
        return float((shifts.abs() <= cells * self.cell).all(axis=1).mean())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Where the survey cannot locate, and what its residuals would not show."""
        return tuple(self._warnings())

    def _warnings(self) -> Iterator[Finding]:
        points = self.points

        def at(where: pd.Series) -> str:
            return f"At {where.sum():,} of {len(where):,} points"

        for status, trouble in _TROUBLES.items():
            if (has_it := points["status"] == status).any():
                yield Finding(status, f"{at(has_it)}, {trouble}.")
        if self.assumed is None:
            return
        if points["at_boundary"].any():
            yield Finding(
                "boundary",
                f"{at(points['at_boundary'])}, the assumed model drives the event to the edge of "
                "the search region, which cuts its mislocation short.",
            )
        if (is_lost := points["mislocation"].isna() & points["error"].notna()).any():
            trouble = "the assumed model has no ray for most picks, and so no location"
            yield Finding("assumed-no-ray", f"{at(is_lost)}, {trouble}.")
        if (is_biased := points["mislocation"] > 3 * points["error"]).any():
            residual = 1000 * points["rms"][is_biased].median()
            yield Finding(
                "mislocation",
                f"{at(is_biased)}, the assumed model moves the event by over three times its "
                f"expected error, and leaves a median residual of {residual:.2g} ms to show for "
                "it.",
            )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each is written as NAME.csv."""
        return {"points": self.points}

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`. Sizes are over the points that have one."""
        summary: dict[str, Any] = {"points": self.points["status"].value_counts().to_dict()}
        for name, values in self.points.filter(QUANTITIES).abs().items():
            spread = values.dropna().quantile([0.5, 0.9, 1])
            summary[str(name)] = dict(zip(("median", "p90", "max"), spread, strict=True))
        if self.assumed is not None:
            summary |= {"cf0": self.cf0, "cf1": self.cf1, "cell": self.cell}
        return summary | {
            **warnings_and_findings(self.warnings),
            "settings": {"picks": asdict(self.pick_settings), "phases": list(self.phases)},
        }
