"""What an inversion of splitting found, and how its tables are made."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyanray._types import Floats, Ints
from pyanray.elastic import Fractures, Thomsen
from pyanray.errors import warnings_and_findings
from pyanray.inversion.splitting._measurements import Measurements
from pyanray.inversion.splitting._parameters import FreeParameters
from pyanray.inversion.splitting._posterior import LEVEL
from pyanray.inversion.splitting._settings import FABRIC, SplittingInversionSettings, kind_of
from pyanray.inversion.splitting._term import Fit
from pyanray.models import LayeredModel

# The widest intervals that count as resolved. That of a crack density is its value.
_WIDEST = {"strike": 30.0, "zn_zt": 1.0} | dict.fromkeys(FABRIC, 0.15)
_MOST_OF_BOUNDS = 0.8  # an interval this wide is the bounds' doing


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
    """Each has a `code`, which stays the same when its wording changes."""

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
            **warnings_and_findings(self.warnings),
            # Settings may hold NumPy's numbers and arrays.
            "settings": json.loads(json.dumps(asdict(self.settings), default=lambda a: a.tolist())),
        }


def parameters_table(
    free: FreeParameters, values: dict[str, float], samples: pd.DataFrame
) -> pd.DataFrame:
    """Of fractures that `values` lacks, only the greatest density is known."""
    rows = {}
    for name, (least, most) in free.bounds.items():
        if least == most:
            rows[name] = values.get(name, least), np.nan, np.nan, "fixed"
            continue
        lower, upper = _shortest_interval(samples[name].to_numpy())
        if name in values:
            value = values[name]
            lower, upper = min(lower, value), max(upper, value)
            widest = min(_WIDEST.get(kind_of(name), value), _MOST_OF_BOUNDS * (most - least))
            rows[name] = value, lower, upper, "resolved" if upper - lower < widest else "unresolved"
        elif name == "crack_density":
            rows[name] = 0.0, 0.0, upper, "undetected"
        else:
            rows[name] = np.nan, np.nan, np.nan, "undetected"
    columns = ["value", "lower", "upper", "status"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("parameter")


def residuals_table(data: Measurements, fitted: Ints, best: Fit) -> pd.DataFrame:
    fit = best if len(fitted) == len(data) else Fit.of(data, best.values, best.exact.moduli)
    fast, slow, _ = fit.exact.waves
    # A delay over a distance becomes a share of the travel time that the model gives.
    rescale = np.nan_to_num(2 / (fast + slow) / data.speed, nan=1.0)
    return data.rows.filter(["source", "station"]).assign(
        ray_azimuth=data.azimuth,
        ray_inclination=data.inclination,
        psi=data.psi,
        anisotropy=data.anisotropy * rescale,
        **{f"predicted_{name}": column for name, column in fit.exact.columns.items()},
        angle_residual=fit.residual[0],
        anisotropy_residual=fit.residual[1] * rescale,
        outlier=(fit.inlier_probability < 0.5).any(axis=0),
        fitted=np.isin(np.arange(len(data)), fitted),
    )


def _shortest_interval(samples: Floats) -> tuple[float, float]:
    """That holds `LEVEL` of the samples. Unlike a central one, it can reach a bound."""
    ordered, inside = np.sort(samples), int(np.ceil(LEVEL * len(samples)))
    first = int(np.argmin(ordered[inside:] - ordered[:-inside]))
    return float(ordered[first]), float(ordered[first + inside])


def _compliances(fractures: Fractures) -> dict[str, float]:
    zn, zv, zh = fractures.of_one_fracture(spacing=1.0)
    return {"strike": fractures.strike, "zn": zn, "zv": zv, "zh": zh}
