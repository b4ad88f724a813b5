"""The table of sources, and how far each can be trusted."""

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats, Ints
from pyanray.location._array import VERTICAL
from pyanray.location._densities import Densities
from pyanray.location._facts import Facts
from pyanray.location._orbits import angle_around
from pyanray.location._region import Region
from pyanray.location._search import Minima
from pyanray.survey import Survey

AMBIGUOUS = 0.05  # the probability of an event's other modes

_OPEN_ANGLE = 0.35  # radians: with so large an error around a well, the direction is not known
_SIGMAS = ["sigma_x", "sigma_y", "sigma_z"]


def source_table(
    survey: Survey,
    region: Region,
    index: Ints,
    facts: Facts,
    minima: Minima,
    densities: Densities,
    is_ambiguous: Bools,
) -> pd.DataFrame:
    """A row for every source of the survey, with the columns of `sources.csv`.

    `index` gives those that took part, by whose places there the densities name theirs.
    """
    moves, positions, shape = facts.moves, minima.positions.copy(), facts.shape
    main = densities.take(densities.is_first)
    sigma, along_arc = np.zeros((len(index), 3)), np.zeros((len(index), 3, 3))
    sigma[main.source] = np.sqrt(np.abs(np.diagonal(main.covariance, axis1=1, axis2=2)))
    along_arc[main.source] = main.chart_covariance

    outward = (positions - shape.centre)[:, :2]
    offset = np.linalg.norm(outward, axis=1)
    outward /= np.maximum(offset, 1e-9)[:, None]
    sigma_offset, sigma_around = (
        np.sqrt(np.abs(np.einsum("si,sij,sj->s", unit, along_arc[:, :2, :2], unit)))
        for unit in (outward, outward[:, ::-1] * [1, -1])
    )
    is_upright = shape.length**2 < 0.1 * shape.moments[:, 2, 2]
    is_ring = is_upright & (shape.length < 0.05 * offset) & (sigma_around > _OPEN_ANGLE * offset)
    is_ring = moves & (facts.azimuth_scatter[:, 0] == 0) & (is_ring | (shape.length < VERTICAL))
    # A ring shows no mean, so its errors are about the position that it does show.
    bias = np.zeros((len(index), 3))
    bias[main.source] = main.chart_mean * is_ring[main.source, None]
    sigma[:, 2] = np.hypot(sigma[:, 2], bias[:, 2])
    sigma_offset = np.hypot(sigma_offset, (outward * bias[:, :2]).sum(axis=1))
    worst_sigma = np.where(is_ring, np.maximum(sigma_offset, sigma[:, 2]), sigma.max(axis=1))

    covariance = np.zeros((len(index), 3, 3))
    covariance[main.source] = main.covariance
    goes_round = ~is_ring & (angle_around(shape, positions, covariance) > _OPEN_ANGLE)

    level = np.maximum(facts.level, facts.robust_scatter**2)
    fits_poorly = level > 9 * max(float(np.median(level)), 1)
    verdicts = {
        "no-ray": ~np.isfinite(minima.cost),
        "fixed": ~moves & ~fits_poorly,
        "boundary": moves & region.touches(positions).any(axis=1),
        "unconstrained": (worst_sigma > region.size / 4) | goes_round,
        "no-azimuth": is_ring,
        "poor-fit": fits_poorly,
        "ambiguous": is_ambiguous,
    }
    status = np.select(list(verdicts.values()), list(verdicts), "ok")

    is_lost = moves & (status == "no-ray")
    positions[is_lost] = sigma[is_lost] = np.nan
    positions[is_ring, :2] = sigma[is_ring, :2] = np.nan
    columns = {
        **dict(zip("xyz", positions.T, strict=True)),
        "t0": np.where(status == "no-ray", np.nan, facts.t0),
        "rms": facts.rms,
        **dict(zip(_SIGMAS, sigma.T, strict=True)),
        "status": status,
    }
    if is_ring.any():
        columns["offset"] = np.where(is_ring, offset, np.nan)
        columns["sigma_offset"] = np.where(is_ring, sigma_offset, np.nan)
    table = pd.DataFrame(columns, index=index).reindex(range(len(survey.source_ids)))
    table.insert(0, "source", survey.source_ids.to_numpy())
    table.loc[survey.is_shot, ["x", "y", "z"]] = survey.positions[survey.is_shot]
    table["t0"] = survey.on_clock(table["t0"].to_numpy())
    table["status"] = table["status"].fillna("too-few-picks")
    table["kind"] = np.where(survey.is_shot, "shot", "event")
    table["picks"] = survey.picks.counts
    table["modes"] = np.bincount(index[densities.source], minlength=len(table))
    shapes = _shapes(main, is_ring[main.source]).assign(probability=main.probability)
    return table.join(shapes.set_axis(index[main.source]))


def mode_table(sources: pd.DataFrame, densities: Densities) -> pd.DataFrame:
    """A row for each mode of each event. The densities name sources by their rows."""
    rows = sources.iloc[densities.source]
    is_ring: Bools = rows["x"].isna().to_numpy()
    first = np.flatnonzero(densities.is_first)
    table = pd.DataFrame({"source": rows["source"].to_numpy()})
    table["mode"] = np.arange(len(rows)) - first[np.cumsum(densities.is_first) - 1] + 1
    table["probability"] = densities.probability
    table[["x", "y", "z"]] = np.where(is_ring[:, None] & (np.arange(3) < 2), np.nan, densities.mode)
    if "offset" in sources:
        offsets: Floats = np.abs(densities.outward)
        table["offset"] = np.where(is_ring, offsets, np.nan)
    return table.join(_shapes(densities, is_ring))


def _shapes(densities: Densities, is_ring: Bools) -> pd.DataFrame:
    """A ring about a well has only its depth."""
    table = densities.table()
    table.loc[is_ring, table.columns.drop(["mean_z", "cov_zz"])] = np.nan
    return table
