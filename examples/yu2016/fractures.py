"""Figures 4.7 and 4.8: Yu's fractures, in the demo's synthetic model and survey."""

import numpy as np
from matplotlib.figure import Figure

import pyanray as pa

SURVEY = pa.synthetic.horn_river()
IN_MUSKWA = np.where(np.array(SURVEY.model.name) == "Muskwa", 1, np.nan)
# His optimum (section 4.7), striking north-east with the greatest horizontal stress.
FRACTURED = SURVEY.model.replace(
    zn=2.5e-12 * IN_MUSKWA, zt=1e-12 * IN_MUSKWA, fracture_strike=45 * IN_MUSKWA
)


def figure_4_7() -> Figure:
    figure = Figure((11, 4.8), layout="constrained")
    *panels, side = figure.subplots(1, 8, sharey=True)
    for ax, name in zip(
        panels, ("vp0", "vs0", "epsilon", "delta", "gamma", "zn", "zt"), strict=True
    ):
        pa.plot.profile(FRACTURED, name, ax).label_outer()
        ax.locator_params(axis="x", nbins=2)
        ax.xaxis.labelpad = 14  # clear of the power of ten

    receivers, sources = SURVEY.project.receivers, SURVEY.sources
    side.plot(receivers["x"], receivers["z"], "gv", ms=3, label="receivers")
    for kind, style in (("event", "C0."), ("shot", "C1*")):
        side.plot("x", "z", style, data=sources[sources["kind"] == kind], label=f"{kind}s")
    side.axhspan(*FRACTURED.top[1:3], color="0.9")
    for top, name in zip(FRACTURED.top, FRACTURED.name, strict=True):
        side.text(1.05, top + 30, name, transform=side.get_yaxis_transform(), size="small")
    side.set_xlabel("x, east (m)")
    side.legend(frameon=False, fontsize="x-small", loc="upper right", handletextpad=0)
    figure.suptitle("A VTI model with vertical fractures in the Muskwa (synthetic)")
    return figure


def figure_4_8() -> Figure:
    receivers = SURVEY.project.receivers
    project = SURVEY.project.replace(
        model=SURVEY.model,
        picks=pa.synthetic.synthetic_picks(FRACTURED, SURVEY.sources, receivers, noise=0.0005),
        fractures=pa.FractureSettings(layers=["Muskwa"], strike=45, nodes=11),
    )
    result = pa.search_fractures(project)
    figure = Figure((6.4, 5.4), layout="constrained")
    ax = pa.plot.compliance_grid(result, figure.subplots(), truth=FRACTURED)
    ax.legend(loc="upper left", fontsize="small")
    gain = 1000 * (result.rms_unfractured - result.rms_final)
    ax.set_title(
        f"Synthetic picks. Grey lines: $Z_N/Z_T$\nFractures lower the RMS by only {gain:.2f} ms"
    )
    return figure
