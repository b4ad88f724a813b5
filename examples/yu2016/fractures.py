"""Figures 2.1, 4.7 and 4.8: Yu's fractures, in the demo's synthetic model and survey."""

from functools import cache

import numpy as np
from fabric import SURVEY
from layout import draw_sideways
from matplotlib.figure import Figure

import pyanray as pa

ZN, ZT = 2.5e-12, 1e-12  # his optimum, in section 4.7
IN_MUSKWA = np.where(np.array(SURVEY.model.name) == "Muskwa", 1, np.nan)
# They strike north-east, with the greatest horizontal stress.
FRACTURED = SURVEY.model.replace(
    zn=ZN * IN_MUSKWA, zt=ZT * IN_MUSKWA, fracture_strike=45 * IN_MUSKWA
)
PARAMETERS = ("vp0", "vs0", "epsilon", "delta", "gamma", "zn", "zt")


def draw_profiles(axes, model: pa.LayeredModel) -> None:
    for ax, name in zip(axes, PARAMETERS, strict=True):
        pa.plot.profile(model, name, ax).label_outer()
        ax.locator_params(axis="x", nbins=2, min_n_ticks=2, steps=[1, 2, 5, 10])
        ax.margins(x=0.1)
        if name in ("zn", "zt"):
            ax.xaxis.set_major_formatter(lambda value, _: f"{1e12 * value:g}")
            ax.set_xlabel(ax.get_xlabel().replace("1/Pa", "$10^{-12}$/Pa"))


def figure_2_1() -> Figure:
    middle = np.array([np.nan, 1, np.nan, np.nan])
    model = pa.LayeredModel(
        top=[0, 100, 180, 260],
        vp0=[3000, 3900, 3400, 4400],
        vp0_bottom=[3300, 3700, 3700, None],
        vs0=[1600, 2400, 1900, 2500],
        vs0_bottom=[1800, 2250, 2100, None],
        epsilon=[0.25, 0.1, 0.2, 0.05],
        epsilon_bottom=[0.3, 0.15, 0.24, None],
        delta=[0.08, 0.03, 0.1, 0.02],
        delta_bottom=[0.1, 0.06, 0.07, None],
        gamma=[0.3, 0.1, 0.26, 0.05],
        gamma_bottom=[0.4, 0.16, 0.3, None],
        density=2500,
        zn=2e-12 * middle,
        zt=3e-12 * middle,
        fracture_strike=45 * middle,
    )
    figure = Figure((10, 4.2), layout="constrained")
    draw_profiles(figure.subplots(1, len(PARAMETERS), sharey=True), model)
    figure.suptitle("Layers with gradients, and uniform fractures in one of them (synthetic)")
    return figure


def figure_4_7() -> Figure:
    figure = Figure((11.5, 4.8), layout="constrained")
    *panels, side = figure.subplots(1, 8, sharey=True, width_ratios=[1] * 7 + [1.4])
    draw_profiles(panels, FRACTURED)
    draw_sideways(side, SURVEY)
    side.axhspan(*FRACTURED.top[1:3], color="0.9")
    figure.suptitle("A VTI model with vertical fractures in the Muskwa (synthetic)")
    return figure


@cache
def search(nodes: int) -> pa.FractureResult:
    receivers = SURVEY.project.receivers
    project = SURVEY.project.replace(
        model=SURVEY.model,
        picks=pa.synthetic.synthetic_picks(FRACTURED, SURVEY.sources, receivers, noise=0.0005),
        fractures=pa.FractureSettings(layers=["Muskwa"], strike=45, nodes=nodes),
    )
    return pa.search_fractures(project)


def figure_4_8(nodes: int) -> Figure:
    result = search(nodes)
    figure = Figure((6.4, 5.4), layout="constrained")
    ax = pa.plot.compliance_grid(result, figure.subplots(), truth=FRACTURED)
    ax.legend(loc="upper left", fontsize="small", framealpha=1)
    gain = 1000 * (result.rms_unfractured - result.rms_final)
    ax.set_title(
        f"Synthetic picks. Grey lines: $Z_N/Z_T$\nFractures lower the RMS by only {gain:.2f} ms"
    )
    return figure
