"""Figures 1 and 5b-d: the Fort Simpson shale as delta falls. Exact, from the captions' media."""

import numpy as np
from matplotlib.figure import Figure

from pyanray import Thomsen, elastic

COLOURS = {"P": "k", "SV": "#0072b2", "SH": "#d55e00"}


def fort_simpson(delta: float) -> Thomsen:
    return Thomsen(3235, 1770, epsilon=0.37, delta=delta, gamma=0.36)


def title(letter: str, medium: Thomsen) -> str:
    ratio = elastic.sigma(medium) / elastic.critical_sigma(medium)
    return rf"({letter}) $\delta = {medium.delta:g}$, $\sigma/\sigma_\mathrm{{crit}} = {ratio:.2f}$"


def figure_1() -> Figure:
    figure = Figure((11, 3.5), layout="constrained")
    axes = figure.subplots(1, 3, sharey=True)
    for ax, letter, delta in zip(axes, "abc", (0.37, 0.15, -0.05), strict=True):
        medium = fort_simpson(delta)
        for wave, colour in COLOURS.items():
            speed, ray = elastic.group_velocity(medium, np.linspace(0, 360, 1441), wave)
            tip = speed / 1000 * np.exp(1j * np.radians(ray))
            ax.plot(tip.imag, tip.real, colour, label=wave)
        ax.set(title=title(letter, medium), aspect="equal")
        ax.set_xlabel("horizontal group velocity (km/s)")
    axes[0].set_ylabel("vertical group velocity (km/s)")
    axes[0].legend(frameon=False, loc="center")
    return figure


def figure_5() -> Figure:
    figure = Figure((11, 3.8), layout="constrained")
    axes = figure.subplots(1, 3, sharey=True)
    for ax, letter, delta in zip(axes, "bcd", (0.37, 0.15, 0.0), strict=True):
        medium = fort_simpson(delta)
        sv, ray = elastic.group_velocity(medium, np.linspace(0, 90, 1801), "SV")
        # The two waves share a ray, not a wave normal. SH's wavefront is an ellipse.
        sin2 = np.sin(np.radians(ray)) ** 2
        sh = medium.vs0 / np.sqrt(1 - sin2 + sin2 / (1 + 2 * medium.gamma))
        splitting = 200 * (sh - sv) / (sh + sv)
        for wave, shown in (("SV", -splitting), ("SH", splitting)):
            ax.plot(ray, np.where(shown >= 0, shown, np.nan), COLOURS[wave], label=f"{wave} faster")
        for cusp in elastic.cusp_angles(medium)[1]:
            ax.axvline(cusp, color="0.5", lw=0.8, ls=":")
        ax.set(title=title(letter, medium), xlim=(0, 90), ylim=(0, 30), xticks=range(0, 91, 15))
        ax.set_xlabel("ray's inclination from vertical (degrees)")
    axes[0].set_ylabel(r"splitting, $\delta V_S$ (%)")
    axes[0].legend(frameon=False)
    figure.suptitle("Predicted splitting in the Fort Simpson shale. Dotted: the cusps of SV")
    return figure
