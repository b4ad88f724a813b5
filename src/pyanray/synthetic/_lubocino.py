"""The synthetic survey of Gajek (2021), section 3.2.1, after the Lubocino site.

The layers are his Table 2, and the ranges and the noise are his. He gives the offsets of the
nearest and farthest shot; the depths follow his field survey, in which 11 receivers 15 m apart lie
150 to 300 m above the shots. The spacing of the shots within a stage is our own choice.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.models import LayeredModel
from pyanray.survey import Project
from pyanray.synthetic._survey import SyntheticSurvey, synthetic_picks

_TABLE_2 = LayeredModel([0, 100, 200], [4200, 4800, 3700], [2500, 3000, 2000], 0.1, 0.05, 0.15)
_REACH = dict(zip(THOMSEN_PARAMETERS, (500, 500, 0.03, 0.03, 0.03), strict=True))
_SAMPLE = 0.000375  # s


def lubocino(
    seed: int = 0,
    noise: float = _SAMPLE,
    *,
    model: LayeredModel = _TABLE_2,
    stages: Collection[int] = range(1, 6),
    phases: Sequence[str] = ("P", "SV", "SH"),
    farther: float = 0.0,
) -> SyntheticSurvey:
    """Five stages of three shots, from 610 m in to 245 m, or that much `farther`, from one well.

    Each layer's velocities and one epsilon, delta and gamma are free, within bounds about the
    truth. The start is off it by two thirds of the way to them.

    Parameters
    ----------
    seed : int, optional
        Of the noise. A shot's noise does not depend on which `stages` are kept.
    noise : float, optional
        The picks' standard error, in seconds.
    model : LayeredModel, optional
        The truth.
    stages : collection of int, optional
        Those to keep, from 1 to 5.
    phases : sequence of str, optional
        Those that are picked.
    farther : float, optional
        Metres to add to every shot's offset.

    Returns
    -------
    SyntheticSurvey
        The `project`, and the true `model` and `sources`.
    """
    receivers = pd.DataFrame({"x": 0.0, "y": 0.0, "z": 15.0 * np.arange(11)})
    receivers.insert(0, "receiver", [f"R{i + 1:02}" for i in receivers.index])
    stage, shot = np.divmod(np.arange(15), 3)
    offset = farther + 610 - 85 * stage - np.array([0, 10, 25])[shot]
    names = [f"S{i + 1}-{j + 1}" for i, j in zip(stage, shot, strict=True)]
    shots = pd.DataFrame({"source": names, "x": offset, "y": 0.0, "z": 300.0, "kind": "shot"})
    picks = synthetic_picks(model, shots, receivers, phases, noise, seed)
    shots = shots[np.isin(stage + 1, list(stages))].reset_index(drop=True)

    bounds, start = {}, {}
    for name, reach in _REACH.items():
        truth = getattr(model, name)
        middle = truth if name in ("vp0", "vs0") else np.full(len(model), truth.mean())
        bounds[name] = np.column_stack([middle - reach, middle + reach]).tolist()
        start[name] = middle - 2 / 3 * reach
    project = Project(
        model.replace(**start),
        receivers,
        picks[picks["source"].isin(shots["source"])].reset_index(drop=True),
        shots,
        name="Synthetic Lubocino survey",
    )
    settings = {"free": THOMSEN_PARAMETERS[:2], "shared": THOMSEN_PARAMETERS[2:], "bounds": bounds}
    return SyntheticSurvey(project.replace(sigma=noise or _SAMPLE, **settings), model, shots)
