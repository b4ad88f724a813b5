"""What the figures have in common. The colours are Okabe and Ito's, for colour-blind readers."""

from matplotlib.axes import Axes

from pyanray.elastic import STIFFNESSES

BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
GREY = "#808080"
PHASE_COLOURS = {"P": BLUE, "SV": GREEN, "SH": VERMILION, "S": ORANGE, "S1": PURPLE, "S2": SKY}

LABELS = {
    "vp0": "$V_{P0}$ (m/s)",
    "vs0": "$V_{S0}$ (m/s)",
    "epsilon": r"$\varepsilon$",
    "delta": r"$\delta$",
    "gamma": r"$\gamma$",
    "density": "density (kg/m$^3$)",
    **{name: f"$Z_{name[1].upper()}$ (1/Pa)" for name in ("zn", "zt", "zv", "zh")},
    **{name: f"$c_{{{name[1:]}}}$ (Pa)" for name in STIFFNESSES},
    "fracture_strike": "strike (degrees)",
    "fracture_dip": "dip (degrees)",
    "tilt": "tilt (degrees)",
    "tilt_azimuth": "tilt azimuth (degrees)",
}


def axes_or_current(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot as plt  # a report must not choose a backend

    return plt.gca()
