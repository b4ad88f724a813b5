"""What a search adds to an inversion's result: its tables, and its doubts in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyanray._estimation.sampling import Appraisal, Ensemble
from pyanray._types import Floats
from pyanray.errors import Finding, some_of
from pyanray.inversion._result import InversionResult
from pyanray.inversion.search._space import Space

_ON_EDGE = 1e-3  # of a range

_SHAPES = {
    "flat": "The marginal density of {} is flat: the range searched says as much as the picks.",
    "several-peaks": "The marginal density of {} has several peaks: distinct models fit about as "
    "well, and the error bars describe only the best one.",
}


@dataclass(frozen=True, eq=False)
class Outcome:
    space: Space
    ensemble: Ensemble
    appraisal: Appraisal
    final: Floats
    """Where Gauss-Newton ended, in the search's coordinates."""
    shortfall: float
    """How much more the search's best model costs than that."""
    surrogate_error: float
    """How much more a typical sample of the appraisal costs than the ensemble says."""

    @property
    def _typical_cost(self) -> float:
        """Of a sample of a Gaussian posterior, above its peak."""
        return max(len(self.space.box) / 2, 1.0)

    @property
    def converged(self) -> bool:
        return self.shortfall < self._typical_cost

    def added_to(self, result: InversionResult) -> InversionResult:
        ensemble, labels, marginals = self.ensemble, self.space.labels, self.appraisal.marginals
        tried = {"round": ensemble.rounds, "cost": ensemble.costs}
        densities = [
            pd.DataFrame({"parameter": label, "value": each.values, "density": each.density})
            for label, each in zip(labels, marginals, strict=True)
        ]
        ranges = {"lower": ensemble.box.lower, "upper": ensemble.box.upper, "best": ensemble.best}
        moments = pd.DataFrame(
            [(each.mean, each.sigma, *each.interval, each.shape) for each in marginals],
            columns=["mean", "sigma", "p05", "p95", "shape"],
        )
        return replace(
            result,
            converged=result.converged and self.converged,
            warnings=(*self._findings(), *result.warnings),
            ensemble=pd.DataFrame(tried | dict(zip(labels, ensemble.points.T, strict=True))),
            marginals=pd.concat(densities, ignore_index=True),
            posterior=pd.DataFrame({"parameter": labels} | ranges).join(moments),
        )

    def _findings(self) -> Iterator[Finding]:
        yield from edge_findings(self.space, self.final)
        remedy = "Raise models, narrow the bounds, or free fewer parameters."
        if not self.converged:
            yield Finding(
                "search-not-converged",
                "The search has not converged: from its best model, Gauss-Newton lowered "
                f"chi-squared by another {2 * self.shortfall:,.0f}. It may have missed a better "
                f"minimum, and its marginal densities are not to be trusted. {remedy}",
            )
        elif self.surrogate_error > self._typical_cost:
            yield Finding(
                "few-models",
                "Too few of the models tried lie near the best to shape the marginal densities, "
                f"which are not to be trusted. {remedy}",
            )
        else:
            shapes = np.array([each.shape for each in self.appraisal.marginals])
            for shape, doubt in _SHAPES.items():
                if (shapes == shape).any():
                    names = some_of(np.array(self.space.labels)[shapes == shape], 12)
                    yield Finding(f"{shape}-marginal", doubt.format(names))


def edge_findings(space: Space, point: Floats) -> Iterator[Finding]:
    limits = np.array([space.unknowns.lower, space.unknowns.upper])[:, space.places]
    is_on_edge = (np.abs(point - limits) < _ON_EDGE * space.box.width).any(axis=0)
    if is_on_edge.any():
        yield Finding(
            "search-edge",
            "The best model lies on the edge of the range searched in "
            f"{some_of(np.array(space.labels)[is_on_edge], 12)}, and a better one may lie beyond. "
            "Widen the bounds.",
        )
