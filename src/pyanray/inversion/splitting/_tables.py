"""The tables of a result."""

import numpy as np
import pandas as pd

from pyanray._estimation.sampling import Ensemble
from pyanray._types import Floats, Ints
from pyanray.inversion.splitting._fit import Fit
from pyanray.inversion.splitting._forward import polarisation_angles
from pyanray.inversion.splitting._measurements import Measurements
from pyanray.inversion.splitting._noise import Noise, residuals
from pyanray.inversion.splitting._posterior import shortest_interval
from pyanray.inversion.splitting._settings import FABRIC, OF_A_SET, SUFFIXES, kind_of, names_of
from pyanray.inversion.splitting._unknowns import Unknowns
from pyanray.waveforms._frames import wrapped

# The widest intervals that count as resolved. That of a crack density is its value.
_WIDEST = {"strike": 30.0, "zn_zt": 1.0} | dict.fromkeys(FABRIC, 0.15)
_MOST_OF_BOUNDS = 0.8  # an interval this wide is the bounds' doing

_SWAP = {name + a: name + b for name in OF_A_SET for a, b in (SUFFIXES, SUFFIXES[::-1])}


def best_values(fit: Fit) -> dict[str, float]:
    """With strikes from 0 to 180, and the denser set first unless the settings tell them apart."""
    values = fit.values
    if _are_alike(fit.unknowns) and values["crack_density2"] > values["crack_density"]:
        values = {_SWAP.get(name, name): value for name, value in values.items()}
    # A tiny negative strike needs the second turn.
    return {n: v % 180 % 180 if kind_of(n) == "strike" else v for n, v in values.items()}


def samples_table(unknowns: Unknowns, points: Floats, best: dict[str, float]) -> pd.DataFrame:
    """With each set named after the best set of the nearest strike, and within 90 degrees of it."""
    table = _named(unknowns, points)
    if _are_alike(unknowns) and "strike" in table:
        strikes, wanted = table[["strike", "strike2"]].to_numpy(), [best["strike"], best["strike2"]]
        kept, swapped = (
            (wrapped(s - wanted) ** 2).sum(axis=1) for s in (strikes, strikes[:, ::-1])
        )
        table.loc[swapped < kept] = table.rename(columns=_SWAP)[table.columns]
    for name in table.columns[unknowns.is_strike]:
        table[name] = best[name] + wrapped(table[name] - best[name])
    return table


def search_table(unknowns: Unknowns, ensemble: Ensemble) -> pd.DataFrame:
    table = _named(unknowns, ensemble.points).assign(misfit=ensemble.costs - ensemble.costs.min())
    return table[np.isfinite(ensemble.costs)].reset_index(drop=True)


def parameters_table(
    unknowns: Unknowns, values: dict[str, float], samples: pd.DataFrame
) -> pd.DataFrame:
    """Of fractures that `values` lacks, only the greatest density is known."""
    rows, ranges = {}, dict(zip(unknowns.names, unknowns.box.width, strict=True))
    for name in names_of(unknowns.sets):
        if name in unknowns.held:
            value = values.get(name, unknowns.held[name])
            rows[name] = value, np.nan, np.nan, "fixed"
            continue
        lower, upper = shortest_interval(samples[name].to_numpy())
        if name in values:
            value = values[name]
            lower, upper = min(lower, value), max(upper, value)
            widest = min(_WIDEST.get(kind_of(name), value), _MOST_OF_BOUNDS * ranges[name])
            rows[name] = value, lower, upper, "resolved" if upper - lower < widest else "unresolved"
        elif name == "crack_density":
            rows[name] = 0.0, 0.0, upper, "undetected"
        else:
            rows[name] = np.nan, np.nan, np.nan, "undetected"
    columns = ["value", "lower", "upper", "status"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("parameter")


def residuals_table(data: Measurements, fitted: Ints, moduli: Floats) -> pd.DataFrame:
    geometry = data.geometry
    fast, slow, polarisation = waves = geometry.waves(moduli)
    misfit = residuals(data, geometry.expressed(*waves))
    # A delay over a distance becomes a share of the travel time that the model gives.
    rescale = np.nan_to_num(2 / (fast + slow) / data.speed, nan=1.0)
    psi, azimuth = polarisation_angles(geometry.frames, polarisation)
    return data.rows.filter(["source", "station"]).assign(
        ray_azimuth=data.azimuth,
        ray_inclination=data.inclination,
        psi=data.psi,
        anisotropy=data.anisotropy * rescale,
        predicted_psi=psi,
        predicted_fast=azimuth,
        predicted_anisotropy=200 * (slow - fast) / (slow + fast),
        angle_residual=misfit[0],
        anisotropy_residual=misfit[1] * rescale,
        outlier=(Noise.fitted(data, misfit).trust(misfit) < 0.5).any(axis=0),
        fitted=np.isin(np.arange(len(data)), fitted),
    )


def _named(unknowns: Unknowns, points: Floats) -> pd.DataFrame:
    return pd.DataFrame(unknowns.box.from_unit(points), columns=list(unknowns.names))


def _are_alike(unknowns: Unknowns) -> bool:
    """Whether there are two sets, with nothing to say which is the first."""
    box = unknowns.box
    rule = dict(zip(unknowns.names, zip(box.lower, box.upper, strict=True), strict=True))
    rule |= {name: (value, value) for name, value in unknowns.held.items()}
    return unknowns.sets == 2 and all(rule[name] == rule[_SWAP[name]] for name in OF_A_SET)
