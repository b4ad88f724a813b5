"""The result of a buried array's inversion."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyanray.inversion._result import InversionResult


@dataclass(frozen=True, eq=False)
class BuriedArrayResult(InversionResult):
    """The inversion with exact rays, and Zhang's linearised one beside it."""

    TABLES = (*InversionResult.TABLES, "anisotropy", "depths")

    linearised: InversionResult
    depth_range: float
    """How far each event could move up or down, in metres."""

    @property
    def anisotropy(self) -> pd.DataFrame:
        """`epsilon, sigma_epsilon, delta, sigma_delta, rms, converged`, indexed by method."""
        rows = {}
        for method, result in (("exact", self), ("linearised", self.linearised)):
            row: dict[str, Any] = {}
            for name, values in result.parameters.groupby("parameter", sort=False):
                row[name], row[f"sigma_{name}"] = values[["value", "sigma"]].iloc[0]
            rows[method] = row | {"rms": result.rms_final, "converged": result.converged}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    @property
    def depths(self) -> pd.DataFrame:
        """Zhang's Table 1: `source, z_start`, then `z, sigma_z, t0, rms, status` by each method."""
        columns = ["z", "sigma_z", "t0", "rms", "status"]
        table = self.sources[["source", *columns]].copy()
        table.insert(1, "z_start", self.project.survey.positions[:, 2])
        return table.join(self.linearised.sources[columns].add_prefix("linearised_"))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables | {"anisotropy": self.anisotropy.reset_index(), "depths": self.depths}

    @property
    def summary(self) -> dict[str, Any]:
        methods = self.anisotropy.to_dict("index")
        return {
            **methods["exact"],
            "linearised": methods["linearised"],
            "depth_range": self.depth_range,
            **super().summary,
        }
