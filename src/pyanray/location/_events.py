"""Which sources can be located, and how far each result can be trusted."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats, Ints
from pyanray.errors import InputError
from pyanray.location._array import ArrayShape
from pyanray.location._misfit import Fit, Misfit, invert_blocks
from pyanray.location._region import Region
from pyanray.location._search import Minima
from pyanray.survey import Project

_VERTICAL = 0.01  # m: receivers this close in map view are one vertical well


@dataclass(frozen=True, eq=False)
class Events:
    """The sources that have enough picks to take part. Arrays have an entry for each of them."""

    project: Project
    index: Ints
    """Among the project's sources."""
    misfit: Misfit
    region: Region
    starts: Floats
    moves: Bools
    n_unknowns: Floats

    @classmethod
    def of(cls, project: Project, relocate: bool, threads: int | None) -> Self:
        survey, misfit = project.survey, Misfit.of(project, threads)
        picks = survey.picks
        moves = ~survey.is_shot & (relocate | np.isnan(survey.positions).any(axis=1))
        n_azimuths = picks.by_source(~np.isnan(picks.azimuth))
        in_well = ArrayShape.of(picks, survey.receivers).length < _VERTICAL
        # Azimuths from one well all say the same thing, and without them it has two coordinates.
        n_coordinates = moves * np.where(in_well, 2, 3 - np.minimum(n_azimuths, 2))
        n_unknowns = misfit.origin.unknowns(picks) + n_coordinates
        needed = n_unknowns + (moves & in_well)  # or one receiver's three phases would do
        needed = np.maximum(needed - (moves & (misfit.depth_weight > 0)), 1)
        index = np.flatnonzero(picks.counts >= needed)
        if not index.size:
            most = int(picks.counts.argmax())
            raise InputError(
                f"too few picks: no source has enough. The best, {survey.source_ids[most]!r}, "
                f"has {picks.counts[most]} and needs {needed[most]:.0f}",
                project.picks.attrs.get("file"),
            )
        parts = (survey.positions[index], moves[index], n_unknowns[index])
        return cls(project, index, misfit.take(index), Region.of(project), *parts)

    @property
    def is_guided(self) -> Bools:
        return np.asarray(~np.isnan(self.starts).any(axis=1))

    def own_covariance(self, fit: Fit) -> Floats:
        """Of each hypocentre, if the model were exact and the picks as good as they claim."""
        inverse = invert_blocks(fit.hessian) * self.moves[:, None, None]
        drift = np.einsum("sij,sj->si", inverse, self.origin_noise(fit, fit.by_position))
        return np.asarray(inverse + drift[:, :, None] * drift[:, None, :])

    def origin_noise(self, fit: Fit, derivatives: Floats) -> Floats:
        """What one sigma of error in a source's t0 adds to the gradient.

        It vanishes when t0 is the mean of all picks. Otherwise the error of the few that give
        t0 passes to all the rest, and the inverse Hessian alone would be too small.
        """
        pull = self.misfit.picks.by_source(derivatives * fit.weight[:, None])
        return pull * self.t0_sigma(fit)[:, None]

    def standard_residuals(self, fit: Fit) -> Floats:
        """In sigmas, and about their own mean: a t0 from few picks shifts all the others."""
        picks = self.misfit.picks
        if self.misfit.strategy not in ("p-only", "first-pick"):
            return fit.residual / picks.sigma
        mean = picks.by_source(fit.weight * fit.residual) / picks.by_source(fit.weight)
        return (fit.residual - np.isnan(picks.t0) * mean[picks.source]) / picks.sigma

    def t0_sigma(self, fit: Fit) -> Floats:
        """The error that the picks' noise gives each origin time, all else being known."""
        return np.sqrt(self.misfit.picks.by_source(fit.share**2 / fit.weight))

    def table(self, fit: Fit, minima: Minima, covariance: Floats, inflation: float) -> pd.DataFrame:
        """A row for every source of the project, with the columns of `sources.csv`."""
        picks, survey = self.misfit.picks, self.project.survey
        positions = fit.positions.copy()
        covariance = covariance + minima.shoulder[:, :, None] * minima.shoulder[:, None, :]
        sigma = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))

        shape = ArrayShape.of(picks, survey.receivers)
        outward = (positions - shape.centre)[:, :2]
        offset = np.linalg.norm(outward, axis=1)
        outward /= np.maximum(offset, 1e-9)[:, None]
        sigma_offset, sigma_around = (
            np.sqrt(np.abs(np.einsum("si,sij,sj->s", unit, covariance[:, :2, :2], unit)))
            for unit in (outward, outward[:, ::-1] * [1, -1])
        )
        has_azimuths = picks.by_source(~np.isnan(picks.azimuth)) > 0
        is_upright = shape.length**2 < 0.1 * shape.moments[:, 2, 2]
        is_ring = is_upright & (shape.length < 0.05 * offset) & (sigma_around > 0.35 * offset)
        is_ring = self.moves & ~has_azimuths & (is_ring | (shape.length < _VERTICAL))
        worst_sigma = np.where(is_ring, np.maximum(sigma_offset, sigma[:, 2]), sigma.max(axis=1))

        misfit_level = np.sqrt(picks.by_source(fit.weight * fit.residual**2) / picks.counts)
        fits_poorly = misfit_level > 3 * max(float(np.median(misfit_level)), 1)
        verdicts = {
            "no-ray": ~np.isfinite(fit.cost),
            "fixed": ~self.moves & ~fits_poorly,
            "boundary": self.moves & self.region.touches(positions).any(axis=1),
            "unconstrained": worst_sigma > self.region.size / 4,
            "no-azimuth": is_ring,
            "poor-fit": fits_poorly,
            "ambiguous": minima.rival < minima.cost + 3 * inflation,
        }
        status = np.select(list(verdicts.values()), list(verdicts), "ok")

        is_lost = self.moves & (status == "no-ray")
        positions[is_lost] = sigma[is_lost] = np.nan
        positions[is_ring, :2] = sigma[is_ring, :2] = np.nan
        columns = {
            **dict(zip("xyz", positions.T, strict=True)),
            "t0": np.where(status == "no-ray", np.nan, self._origin_times(fit)),
            "rms": np.sqrt(picks.by_source(fit.residual**2) / picks.counts),
            **dict(zip(("sigma_x", "sigma_y", "sigma_z"), sigma.T, strict=True)),
            "status": status,
        }
        if is_ring.any():
            columns["offset"] = np.where(is_ring, offset, np.nan)
            columns["sigma_offset"] = np.where(is_ring, sigma_offset, np.nan)
        table = pd.DataFrame(columns, index=self.index).reindex(range(len(survey.source_ids)))
        table.insert(0, "source", survey.source_ids.to_numpy())
        table.loc[survey.is_shot, ["x", "y", "z"]] = survey.positions[survey.is_shot]
        table["t0"] = survey.on_clock(table["t0"].to_numpy())
        table["status"] = table["status"].fillna("too-few-picks")
        table["kind"] = np.where(survey.is_shot, "shot", "event")
        table["picks"] = survey.picks.counts
        return table

    def _origin_times(self, fit: Fit) -> Floats:
        """Where each phase has its own, P's is the one reported."""
        picks = self.misfit.picks
        counts = picks.is_p | (picks.by_source(picks.is_p) == 0)[picks.source]
        return picks.by_source(fit.t0 * counts) / picks.by_source(counts)
