"""Figure 2.12: epsilon and delta by the mislocation of shots, and by their times.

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


def project() -> pa.Project:
    receivers = pd.DataFrame({"receiver": [*"ABCDEFGH"], "x": 0.0, "y": 0.0})
    receivers["z"] = np.linspace(445, 655, 8)
    depths = np.array([490, 495, 500, 560, 565, 570, 625, 630, 635])
    shots = pd.DataFrame({"x": np.repeat([180.0, 225.0], 9), "y": 0.0, "z": [*depths, *depths + 8]})
    shots = shots.assign(source=[f"shot{i + 1}" for i in shots.index], kind="shot")
    picks = synthetic_picks(TRUTH, shots, receivers, ["P"], NOISE, seed=0)
    return pa.Project(TRUTH.replace(epsilon=0, delta=0), receivers, picks, shots).replace(
        sigma=NOISE,
        free=[],
        shared=["epsilon", "delta"],
        bounds={"epsilon": (0, 0.25), "delta": (-0.2, 0.1)},
    )


def figure_2_12(nodes: int = 31) -> Figure:
    survey = project()
    by_times = pa.invert(survey).model
    result = pa.invert(survey.replace(method="mislocation", grid_nodes=nodes))

    figure = Figure((11, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    mislocation_map(result, left, truth=TRUTH).set_title("(a) Mislocation")
    left.plot(by_times.epsilon[0], by_times.delta[0], "o", c="r", ms=4, label="Gauss-Newton")
    left.legend(loc="upper left", fontsize="small")

    right.plot("x", "z", "kv", data=survey.receivers, label="receivers")
    right.plot("x", "z", "k+", data=survey.sources, label="true shots")
    names = {"start": ("isotropic", "#e69f00"), "final": ("anisotropic", "#0072b2")}
    for model, (name, colour) in names.items():
        shots = result.relocated_shots[result.relocated_shots["model"] == model]
        label = f"{name}, {shots['mislocation'].mean():.1f} m off"
        right.plot(shots["x"], shots["z"], "o", mfc="none", color=colour, label=label)
    right.set(xlabel="offset (m)", ylabel="depth (m)", title="(b) The shots, relocated")
    right.set_aspect("equal", adjustable="datalim")
    right.invert_yaxis()
    right.legend(frameon=False, loc=(0.1, 0.55), fontsize="small")
    figure.suptitle("Synthetic survey: 18 shots with P picks, and one well")
    return figure
