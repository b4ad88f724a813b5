"""A synthetic survey after the buried array of Zhang et al. (2011).

It has his 100 stations, 3000 ft apart and 200-300 ft deep, and his eight events with the starting
depths of his Table 1: four near the centre and four at the southern edge. His velocities,
epicentres and picks are not public, so those and the true depths are our own choices.
"""

import numpy as np
import pandas as pd

from pyanray.models import LayeredModel
from pyanray.survey import PickSettings, Project
from pyanray.synthetic._survey import SyntheticSurvey, synthetic_picks

_FOOT = 0.3048

_VP0 = _FOOT * np.array([6500, 8500, 10500, 12500, 14500, 13000, 11500])
_START = LayeredModel(_FOOT * np.array([0, 1000, 2500, 4500, 7000, 9500, 11000]), _VP0, _VP0 / 1.8)
_TRUTH = _START.replace(epsilon=0.15, delta=0.05)

_EVENTS = _FOOT * np.array(
    [  # x, y, true depth, starting depth
        (-1800, 1200, 11700, 11425),
        (900, 2100, 12400, 12592),
        (1400, -700, 12450, 12671),
        (-3200, -10400, 12850, 12960),
        (-2500, -11300, 12700, 12899),
        (2600, -10100, 12750, 12678),
        (3100, -11000, 12600, 12728),
        (-600, -1900, 12650, 12895),
    ]
)


def buried_array(seed: int = 0, noise: float = 0.005) -> SyntheticSurvey:
    """P picks through epsilon 0.15 and delta 0.05, with an isotropic start. All is in SI units.

    Parameters
    ----------
    seed : int, optional
        It changes the noise and nothing else.
    noise : float, optional
        The picks' standard error, in seconds.

    Returns
    -------
    SyntheticSurvey
        The `project`, and the true `model` and `sources`.
    """
    east, north = 3000 * (np.indices((10, 10)).reshape(2, -1) - 4.5)
    depth = np.random.default_rng(2011).uniform(200, 300, len(east)).round()
    receivers = pd.DataFrame(_FOOT * np.column_stack([east, north, depth]), columns=[*"xyz"])
    receivers.insert(0, "receiver", [f"R{i + 1:03}" for i in range(len(receivers))])

    sources = pd.DataFrame(_EVENTS[:, :3], columns=[*"xyz"])
    sources.insert(0, "source", [f"E{i + 1}" for i in range(len(sources))])
    sources = sources.assign(t0=10.0 * np.arange(1, len(sources) + 1), kind="event")
    project = Project(
        _START,
        receivers,
        synthetic_picks(_TRUTH, sources, receivers, ["P"], noise, seed),
        sources.drop(columns="t0").assign(z=_EVENTS[:, 3]),
        pick_settings=PickSettings(sigma=noise or 0.005),
        name="Synthetic buried array",
    )
    return SyntheticSurvey(project.replace(free=(), shared=("epsilon", "delta")), _TRUTH, sources)
