"""A synthetic survey after the Horn River data of Yu (2016), chapter 3.

The layers follow his Table 3.1 and the starting epsilon and gamma his Table 3.2. The arrays have
his 10 and 21 receivers above the reservoir, with 3 shots and 13 events. His coordinates, logs and
picks are not public, so the depths, velocities and true anisotropy are our own choices.
"""

import numpy as np
import pandas as pd

from pyanray.models import LayeredModel
from pyanray.survey import PickSettings, Project
from pyanray.synthetic._survey import SyntheticSurvey, synthetic_picks

_START = LayeredModel(
    name=["Fort Simpson", "Muskwa", "Upper Otter Park", "Lower Otter Park", "Carbonate"],
    top=[1300, 1690, 1740, 1795, 1850],
    vp0=[3380, 3950, 3700, 3450, 5100],
    vs0=[1650, 2450, 2250, 1950, 2750],
    epsilon=[0.4, 0.2, 0.2, 0.3, 0.0],
    delta=[0.1, 0.1, 0.1, 0.1, 0.0],
    gamma=[0.5, 0.2, 0.2, 0.3, 0.0],
    density=[2600, 2450, 2480, 2580, 2700],
)
_TRUTH = _START.replace(
    epsilon=[0.33, 0.12, 0.17, 0.26, 0.0],
    delta=[0.06, 0.04, 0.08, 0.13, 0.0],
    gamma=[0.46, 0.11, 0.16, 0.34, 0.0],
)
_SHALES = _START.name[:4]

_SHOTS = [(210, 270, 1715), (290, 360, 1765), (370, 450, 1815)]


def horn_river(seed: int = 0, noise: float = 0.0005, n_events: int = 13) -> SyntheticSurvey:
    """The demo's survey. The seed changes the noise (in seconds) and nothing else.

    Parameters
    ----------
    seed : int, optional
        Of the noise.
    noise : float, optional
        The picks' standard error, in seconds.
    n_events : int, optional
        Beside the three shots.

    Returns
    -------
    SyntheticSurvey
        The `project`, and the true `model` and `sources`.
    """
    receivers = pd.concat(
        [
            _well("A", 21, first=(0, 0, 1380), heading=(0.1, 0.3), bend=0.9),
            _well("B", 10, first=(640, 20, 1510), heading=(-0.1, 0.25), bend=0.6),
        ],
        ignore_index=True,
    )
    sources = _sources(n_events)
    picks = synthetic_picks(_TRUTH, sources, receivers, noise=noise, seed=seed)
    known = sources.drop(columns="t0")
    known.loc[known["kind"] == "event", ["x", "y", "z"]] = np.nan
    project = Project(
        _START,
        receivers,
        picks,
        known,
        pick_settings=PickSettings(sigma=noise or 0.0005),
        name="Synthetic Horn River survey",
    )
    return SyntheticSurvey(project.replace(layers=_SHALES), _TRUTH, sources)


def _well(
    name: str, count: int, first: tuple[float, ...], heading: tuple[float, float], bend: float
) -> pd.DataFrame:
    """Receivers 15 m apart, in a well that builds its angle with depth."""
    lean = np.outer(1 + bend * np.linspace(0, 1, count - 1), heading)
    steps = np.column_stack([lean, np.ones(count - 1)])
    steps *= 15 / np.linalg.norm(steps, axis=1, keepdims=True)
    points = np.round(first + np.vstack([np.zeros(3), steps.cumsum(axis=0)]), 2)
    table = pd.DataFrame(points, columns=["x", "y", "z"])
    table.insert(0, "receiver", [f"{name}{i + 1:02}" for i in range(count)])
    return table


def _sources(n_events: int) -> pd.DataFrame:
    """Events lie along three fractures, which strike south-east through the shots."""
    rng = np.random.default_rng(2016)
    along, across, depth = rng.uniform([-110, -12, 1700], [110, 12, 1835], (n_events, 3)).T
    centre = np.array(_SHOTS)[np.arange(n_events) % len(_SHOTS)]
    east, north = centre[:, 0] + 0.75 * along + across, centre[:, 1] - 0.66 * along + across
    table = pd.DataFrame(
        np.vstack([_SHOTS, np.round(np.column_stack([east, north, depth]), 1)]), columns=[*"xyz"]
    )
    names = [f"shot{i + 1}" for i in range(len(_SHOTS))] + [f"E{i + 1:02}" for i in range(n_events)]
    table.insert(0, "source", names)
    table["t0"] = 10.0 * np.arange(1, len(table) + 1)
    table["kind"] = ["shot"] * len(_SHOTS) + ["event"] * n_events
    return table
