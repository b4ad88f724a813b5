"""The tables of sources and of modes, and how far each source can be trusted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyanray._estimation import Noise
from pyanray._jobs import rows_of
from pyanray._terms import EventFits, Misfit, Modes
from pyanray._types import Bools, Floats, Ints
from pyanray.survey import Survey

AMBIGUOUS = 0.05  # the probability of an event's other modes

_DISTANT = 25.0  # sigmas: a start cannot rule out a mode that is nearer
_OPEN_ANGLE = 0.35  # radians: with so large an error around a well, the direction is not known
_SIGMAS = ["sigma_x", "sigma_y", "sigma_z"]
_PAIRS = list(zip(*np.triu_indices(3), strict=True))


@dataclass(frozen=True, eq=False)
class Located:
    sources: pd.DataFrame
    residuals: pd.DataFrame
    modes: Modes
    """They name sources by their rows in the table."""
    noise: tuple[Noise, Noise]
    fits_poorly: Bools
    """For each source, though its status may name another trouble."""


def source_table(
    survey: Survey, misfit: Misfit, index: Ints, fits: EventFits, modes: Modes
) -> pd.DataFrame:
    """A row for every source of the survey, with the columns of `sources.csv`.

    `index` gives those that took part, in rising order, and the fits are theirs.
    """
    moves, positions = misfit.moves[index], fits.position.copy()
    main = rows_of(modes, modes.is_first)
    place = np.searchsorted(index, main.source)

    def by_source(values: Floats | Bools) -> Floats:
        spread = np.zeros((len(index), *values.shape[1:]))
        spread[place] = values
        return spread

    sigma = by_source(np.sqrt(np.abs(np.diagonal(main.covariance, axis1=1, axis2=2))))
    local_variance = np.abs(np.diagonal(main.local_covariance, axis1=1, axis2=2))
    is_open = by_source(local_variance[:, 1] > (_OPEN_ANGLE * main.radius) ** 2) > 0
    is_open &= by_source(main.radius) > 0
    offset, length = np.linalg.norm((positions - fits.centre)[:, :2], axis=1), fits.array_length
    is_upright = (length**2 < 0.1 * fits.moments[:, 2, 2]) & (length < 0.05 * offset)
    is_ring = (is_upright & is_open) | fits.is_in_one_well
    is_ring &= misfit.is_free[index, 0] & (fits.azimuths.count == 0)
    # A ring shows no mean, so its errors are about the position that it does show.
    sigma[:, 2] = np.hypot(sigma[:, 2], is_ring * by_source((main.mean - main.mode)[:, 2]))
    sigma_offset = by_source(np.sqrt(local_variance[:, 0] + main.local_mean[:, 0] ** 2))
    worst_sigma = np.where(is_ring, np.maximum(sigma_offset, sigma[:, 2]), sigma.max(axis=1))
    goes_round = is_open & ~is_ring & ~fits.is_in_one_well

    fits_poorly = poor_fits(misfit, fits)
    touches = (np.abs(positions[:, None] - misfit.priors["bounds"][index]) < 1e-3).any(axis=1)
    verdicts = {
        "no-ray": ~np.isfinite(fits.cost),
        "fixed": ~moves & ~fits_poorly,
        "boundary": (touches & misfit.is_free[index]).any(axis=1),
        "unconstrained": (worst_sigma > misfit.region.size / 4) | goes_round,
        "no-azimuth": is_ring,
        "poor-fit": fits_poorly,
        "ambiguous": _doubt(modes, survey.positions[index], index, fits) > AMBIGUOUS,
    }
    status = np.select(list(verdicts.values()), list(verdicts), "ok")

    is_lost = moves & (status == "no-ray")
    positions[is_lost] = sigma[is_lost] = np.nan
    positions[is_ring, :2] = sigma[is_ring, :2] = np.nan
    columns = {
        **dict(zip("xyz", positions.T, strict=True)),
        "t0": np.where(status == "no-ray", np.nan, fits.t0),
        "rms": fits.rms,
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
    table["modes"] = np.bincount(modes.source, minlength=len(table))
    shapes = _shapes(main, is_ring[place]).assign(probability=main.probability)
    return table.join(shapes.set_axis(main.source))


def _doubt(modes: Modes, starts: Floats, index: Ints, fits: EventFits) -> Floats:
    """The probability of each source's other modes, less distant ones that its start rules out.

    A start settles a tie only if it is clearly nearer to one side.
    """
    others = rows_of(modes, ~modes.is_first)
    place = np.searchsorted(index, others.source)
    best, start = fits.position[place], starts[place]
    apart = others.mode - best
    is_settled = np.einsum("mi,mij,mj->m", apart, fits.hessian[place], apart) > _DISTANT**2
    to_best, to_other = (np.linalg.norm(each - start, axis=1) for each in (best, others.mode))
    is_settled &= to_best < 0.6 * to_other
    return np.bincount(place, others.probability * ~is_settled, len(index)).astype(float)


def mode_table(sources: pd.DataFrame, modes: Modes) -> pd.DataFrame:
    """A row for each mode of each event."""
    rows = sources.iloc[modes.source]
    is_ring: Bools = rows["x"].isna().to_numpy()
    first = np.flatnonzero(modes.is_first)
    table = pd.DataFrame({"source": rows["source"].to_numpy()})
    table["mode"] = np.arange(len(rows)) - first[np.cumsum(modes.is_first) - 1] + 1
    table["probability"] = modes.probability
    table[["x", "y", "z"]] = np.where(is_ring[:, None] & (np.arange(3) < 2), np.nan, modes.mode)
    if "offset" in sources:
        table["offset"] = np.where(is_ring, modes.radius, np.nan)
    return table.join(_shapes(modes, is_ring))


def _shapes(modes: Modes, is_ring: Bools) -> pd.DataFrame:
    """The mean, the covariance, and the ellipsoid's semi-axes with the longest first."""
    columns = {f"mean_{axis}": values for axis, values in zip("xyz", modes.mean.T, strict=True)}
    columns |= {f"cov_{'xyz'[i]}{'xyz'[j]}": modes.covariance[:, i, j] for i, j in _PAIRS}
    variances, axes = np.linalg.eigh(np.nan_to_num(modes.covariance))
    for number, i in enumerate((2, 1, 0), start=1):
        east, north, down = (axes[:, :, i] * np.where(axes[:, 2:, i] < 0, -1, 1)).T
        columns[f"axis{number}"] = modes.reach * np.sqrt(np.maximum(variances[:, i], 0))
        columns[f"axis{number}_azimuth"] = np.degrees(np.arctan2(east, north)) % 360
        columns[f"axis{number}_plunge"] = np.degrees(np.arctan2(down, np.hypot(east, north)))
    for name in columns.keys() - {"mean_z", "cov_zz"}:  # a ring about a well has only its depth
        columns[name] = np.where(is_ring, np.nan, columns[name])
    return pd.DataFrame(columns)


def poor_fits(misfit: Misfit, fits: EventFits) -> Bools:
    """In its times, in its azimuths, or in its cost, which shows one gross outlier too."""
    loss, cost = misfit.noise[0].loss, 2 * fits.cost / np.maximum(fits.times.count, 1)
    azimuths = fits.azimuths.mean_squares(loss) / misfit.noise[1].scale ** 2
    squares = np.array([fits.times.mean_squares(loss), azimuths, cost])
    return np.asarray(
        (squares > 9 * np.maximum(np.median(squares, axis=1), 1)[:, None]).any(axis=0)
    )
