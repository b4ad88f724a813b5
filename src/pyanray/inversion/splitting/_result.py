"""What an inversion of splitting found."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from pyanray.elastic import Fractures, Thomsen
from pyanray.inversion.splitting._settings import SplittingInversionSettings
from pyanray.models import LayeredModel


@dataclass(frozen=True, eq=False)
class SplittingInversion:
    """Fractures that explain splitting, with the tables that `pyanray splitting invert` writes."""

    TABLES = ("parameters", "residuals", "samples")

    parameters: pd.DataFrame
    """By `parameter`: its `value`, the `lower` and `upper` ends of its 95% interval, and a `status`
    of `resolved`, `unresolved`, `fixed` or `undetected`. A strike is from 0 to 180, and its
    interval may run past either."""
    fractures: tuple[Fractures, ...]
    """The sets that the data need, which may be fewer than were sought."""
    rock: Thomsen
    """Between the fractures, with its fitted gamma, delta and epsilon."""
    model: LayeredModel
    """The background, with that fabric and those fractures in `layer`."""
    layer: int
    """From 1."""
    residuals: pd.DataFrame
    """Each chosen row, beside its prediction."""
    samples: pd.DataFrame
    """Of the free parameters' posterior. Any region that holds 95% of them is a 95% region."""
    search: pd.DataFrame
    """The models that the Neighbourhood Algorithm tried, with their `misfit` above the least."""
    statistics: dict[str, float]
    """Of the fit."""
    settings: SplittingInversionSettings
    warnings: tuple[str, ...]

    @property
    def detected(self) -> bool:
        """Whether the data need fractures."""
        return bool(self.fractures)

    @property
    def strike(self) -> float:
        """Of the first set, which is the denser; NaN if none is detected."""
        return float(self.parameters.loc["strike", "value"])

    @property
    def crack_density(self) -> float:
        return float(self.parameters.loc["crack_density", "value"])

    @property
    def zn_zt(self) -> float:
        return float(self.parameters.loc["zn_zt", "value"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: getattr(self, name) for name in self.TABLES}
        return tables | {"parameters": self.parameters.reset_index()}

    @property
    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {"detected": self.detected, "sets": len(self.fractures)}
        for name, row in self.parameters.iterrows():
            summary |= {name: row["value"], f"{name}_interval": [row["lower"], row["upper"]]}
        return summary | {
            "unresolved": list(self.parameters.index[self.parameters["status"] == "unresolved"]),
            "fractures": [_compliances(each) for each in self.fractures],
            "rock": asdict(self.rock),
            "layer": self.layer,
            **self.statistics,
            "warnings": list(self.warnings),
            "settings": json.loads(json.dumps(asdict(self.settings), default=_plain)),
        }


def _plain(value: Any) -> Any:
    """Settings may hold NumPy's numbers and arrays."""
    return value.tolist()


def _compliances(fractures: Fractures) -> dict[str, float]:
    zn, zv, zh = fractures.of_one_fracture(spacing=1.0)
    return {"strike": fractures.strike, "zn": zn, "zv": zv, "zh": zh}
