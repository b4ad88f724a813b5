"""Figures 1.1, 1.2, 2.2 and 2.3: plane waves. All are exact, from the captions' media."""

import numpy as np
from matplotlib.figure import Figure
from media import COAL_MEASURES, COLOURS, CROSSING, ORTHORHOMBIC, STRONG_VTI
from scipy.optimize import brentq

from pyanray import elastic

AROUND = np.linspace(0, 360, 1441)


def in_plane(speed, angle):
    """Horizontal and vertical components, in km/s."""
    return speed * np.sin(np.radians(angle)) / 1000, speed * np.cos(np.radians(angle)) / 1000


def label_plane(ax, title):
    ax.set(xlabel="horizontal (km/s)", ylabel="vertical (km/s)", title=title, aspect="equal")
    ax.legend(frameon=False, loc="center", fontsize="small")


def figure_1_1() -> Figure:
    figure = Figure((9, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    for wave, colour in COLOURS.items():
        left.plot(
            *in_plane(elastic.phase_velocity(STRONG_VTI, AROUND, wave), AROUND), colour, label=wave
        )
    label_plane(left, "(a) Phase velocities")

    phase = elastic.phase_velocity(STRONG_VTI, AROUND, "SV")
    right.plot(*in_plane(phase, AROUND), COLOURS["SV"], ls="--", label="phase")
    right.plot(*in_plane(*elastic.group_velocity(STRONG_VTI, AROUND, "SV")), "k", label="group")
    normal = 15
    tips = {"v": (elastic.phase_velocity(STRONG_VTI, normal, "SV"), normal)}
    tips["g"] = elastic.group_velocity(STRONG_VTI, normal, "SV")
    for name, tip in tips.items():
        end = np.array(in_plane(*tip))
        right.annotate("", end, (0, 0), arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0})
        right.text(*(0.55 * end + [-0.25, 0.1]), name, fontweight="bold")
    label_plane(right, "(b) SV, with its triplications")
    right.legend(frameon=False, loc=(0.36, 0.28), fontsize="small")
    return figure


def figure_1_2() -> Figure:
    figure = Figure((10, 4), layout="constrained")
    polar, azimuth = np.meshgrid(*np.radians(2 * [np.linspace(0, 90, 181)]))
    normal = np.stack(
        [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], -1
    )
    speed = elastic.plane_waves(ORTHORHOMBIC, normal)[0] / 1000
    for i, name in enumerate(("qP", "qS1 (faster)", "qS2 (slower)")):
        ax = figure.add_subplot(1, 3, i + 1, projection="polar")
        image = ax.contourf(azimuth, np.degrees(polar), speed[..., i], 14, cmap="viridis")
        if i:
            ax.contour(
                azimuth, np.degrees(polar), speed[..., 1] / speed[..., 2], [1.005], colors="r"
            )
        ax.set(thetamin=0, thetamax=90, title=name, rticks=[30, 60, 90], ylim=(0, 90))
        ax.set_xticks(np.radians([0, 45, 90]), ["x", "45°", "y"])
        figure.colorbar(
            image, ax=ax, label="phase velocity (km/s)", location="bottom", format="%.2f", pad=0.1
        )
    figure.suptitle("Orthorhombic medium. Radius: degrees from z. Red: shear singularities")
    return figure


def figure_2_2() -> Figure:
    figure = Figure((10, 5.6), layout="constrained")
    angle = np.linspace(0, 180, 361)
    symbols = {"vp0": "$V_{P0}$", "vs0": "$V_{S0}$"} | {
        n: f"$\\{n}$" for n in ("epsilon", "delta", "gamma")
    }
    for (top, bottom), wave in zip(
        figure.subplots(2, 3, sharex=True, sharey="row").T, COLOURS, strict=True
    ):
        for name, slope in elastic.derivatives_by_thomsen(COAL_MEASURES, angle, wave).items():
            top.plot(angle, slope / (1 if name.startswith("v") else 1000), label=symbols[name])
        for name, slope in elastic.derivatives_by_stiffness(COAL_MEASURES, angle, wave).items():
            bottom.plot(angle, 1000 * slope, label=f"$a_{{{name[1:]}}}$")
        top.set_title(wave)
        bottom.set(xlabel="angle from the vertical (degrees)", xticks=range(0, 181, 45))
    top.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    bottom.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    figure.axes[0].set_ylabel("$\\partial V / \\partial m$, with velocities in km/s")
    figure.axes[3].set_ylabel("$\\partial V / \\partial a_{ij}$ (s/km)")
    return figure


def figure_2_3() -> Figure:
    figure = Figure((5, 4.6), layout="constrained")
    ax, angle = figure.subplots(), np.linspace(0, 90, 361)

    def speed(wave, at=angle):
        return elastic.phase_velocity(CROSSING, at, wave)

    for wave in ("SV", "SH"):
        ax.plot(*in_plane(speed(wave), angle), COLOURS[wave], label=wave)
    crossing = brentq(lambda at: speed("SV", at) - speed("SH", at), 50, 85)
    point = in_plane(speed("SH", crossing), crossing)
    ax.plot([0, point[0]], [0, point[1]], "k-o", lw=0.8, markevery=[1], ms=4)
    ax.text(0.55, 0.12, f"$\\mathbf{{n}}_s$: {crossing:.2f}° from vertical")
    label_plane(ax, "Where the SV and SH sheets cross")
    ax.set(xlim=(0, 1.5), ylim=(0, 1.5))
    ax.legend(frameon=False)
    return figure
