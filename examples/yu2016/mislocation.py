"""Figure 2.12, and the survey of Figures 2.8 to 2.12: epsilon and delta from shots.

The survey is synthetic, after section 2.6: eight receivers in one well, and 18 shots with only P
picks in two wells about 200 m away. The depths, the velocities and the noise are our own choices.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pyanray as pa
from pyanray.plot import mislocation_map
from pyanray.synthetic import synthetic_picks

TRUTH = pa.LayeredModel([400, 520, 600], [2700, 2800, 2750], [1260, 1320, 1290], 0.125, -0.075)
NOISE = 0.0001  # s
SECTION = {"xlabel": "offset (m)", "ylabel": "depth (m)", "xlim": (-30, 260), "ylim": (710, 430)}


def project() -> pa.Project:
    receivers = pd.DataFrame({"receiver": [f"R{i + 1}" for i in range(8)], "x": 0.0, "y": 0.0})
    receivers["z"] = np.linspace(445, 655, 8)
    depths = np.array([490, 495, 500, 560, 565, 570, 625, 630, 635])
    wells = np.repeat([(175.0, 42.0), (220.0, -47.0)], len(depths), axis=0)
    shots = pd.DataFrame(wells, columns=["x", "y"]).assign(z=[*depths, *depths + 8])
    shots = shots.assign(source=[f"shot{i + 1}" for i in shots.index], kind="shot")
    picks = synthetic_picks(TRUTH, shots, receivers, ["P"], NOISE, seed=0)
    return pa.Project(TRUTH.replace(epsilon=0, delta=0), receivers, picks, shots).replace(
        sigma=NOISE,
        free=[],
        shared=["epsilon", "delta"],
        bounds={"epsilon": (0, 0.25), "delta": (-0.2, 0.1)},
    )


def offset(points: pd.DataFrame) -> pd.Series:
    """From the monitoring well."""
    return np.hypot(points["x"], points["y"])


def figure_2_12(nodes: int = 31) -> Figure:
    survey = project()
    by_times = pa.invert(survey).model
    result = pa.invert(survey.replace(method="mislocation", grid_nodes=nodes))

    figure = Figure((11, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    mislocation_map(result, left, truth=TRUTH).set_title("(a) Mislocation")
    left.plot(by_times.epsilon[0], by_times.delta[0], "wo", mec="k", ms=5, label="Gauss-Newton")
    left.legend(loc="upper left", fontsize="small")

    right.plot("x", "z", "C2v", data=survey.receivers, label="receivers")
    right.plot(offset(survey.sources), survey.sources["z"], "k+", label="true shots")
    names = {"start": ("isotropic", "C3"), "final": ("anisotropic", "C0")}
    for model, (name, colour) in names.items():
        shots = result.relocated_shots[result.relocated_shots["model"] == model]
        label = f"{name}, {shots['mislocation'].mean():.1f} m off"
        right.plot(offset(shots), shots["z"], "o", mfc="none", color=colour, label=label)
    right.set(title="(b) The shots, relocated", **SECTION)
    right.legend(frameon=False, loc="lower center", ncols=2, fontsize="small")
    figure.suptitle("Synthetic survey: 18 shots with P picks, and one well")
    return figure
