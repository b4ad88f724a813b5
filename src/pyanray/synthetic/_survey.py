"""Picks made from a known model, and results set beside that truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyanray.inversion import InversionResult
from pyanray.location import LocationResult
from pyanray.models import LayeredModel, Parameters
from pyanray.rays import trace
from pyanray.survey import Project


def synthetic_picks(
    model: LayeredModel,
    sources: pd.DataFrame,
    receivers: pd.DataFrame,
    phases: Sequence[str] = ("P", "SV", "SH"),
    noise: float = 0.0,
    seed: int | np.random.Generator = 0,
    arrivals: str = "first",
) -> pd.DataFrame:
    """A picks table for every source, receiver and phase, with Gaussian noise in seconds.

    Parameters
    ----------
    model : LayeredModel
        The ground, flat or 3-D.
    sources : DataFrame
        `source, x, y, z, [t0]`, in metres and seconds. Origin times are `t0`, or else 0.
    receivers : DataFrame
        `receiver, x, y, z`, in metres.
    phases : sequence of str, optional
        Any of `rays.PHASES`.
    noise : float, optional
        Its standard deviation, in seconds.
    seed : int or numpy.random.Generator, optional
        Of the noise.
    arrivals : {"first", "direct"}, optional
        As for `trace`.

    Returns
    -------
    DataFrame
        `source, receiver, phase, time`, with no row where there is no ray.
    """
    starts, ends = (table[[*"xyz"]].to_numpy(dtype=float) for table in (sources, receivers))
    time = np.stack(
        [trace(model, starts, ends, phase, arrivals=arrivals).time for phase in phases], -1
    )
    if "t0" in sources:
        time += sources["t0"].fillna(0).to_numpy(dtype=float)[:, None, None]
    time += np.random.default_rng(seed).normal(0, noise, time.shape)
    keys = {"source": sources["source"], "receiver": receivers["receiver"], "phase": list(phases)}
    index = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    return pd.DataFrame({"time": time.ravel()}, index=index).dropna().reset_index()


@dataclass(frozen=True, eq=False)
class SyntheticSurvey:
    """A project, with the model and the sources that made its picks."""

    project: Project
    model: LayeredModel
    sources: pd.DataFrame

    def parameter_errors(self, result: InversionResult) -> pd.DataFrame:
        """The result's parameters, with `truth` and their `error`."""
        table = result.parameters.copy()
        table["truth"] = [
            Parameters.ends_of(self.model, name.removesuffix("_bottom"))[
                layer - 1, int("_bottom" in name), 0
            ]
            for layer, name in zip(table["layer"], table["parameter"], strict=True)
        ]
        return table.assign(error=table["value"] - table["truth"])

    def location_errors(self, result: LocationResult) -> pd.DataFrame:
        """The result's events, with `error_x`, `error_y`, `error_z` and their `distance`."""
        table = result.sources[result.sources["kind"] == "event"].set_index("source")
        errors = (
            table[["x", "y", "z"]] - self.sources.set_index("source").loc[table.index, [*"xyz"]]
        )
        table = table.join(errors.add_prefix("error_"))
        return table.assign(distance=np.linalg.norm(errors, axis=1)).reset_index()
