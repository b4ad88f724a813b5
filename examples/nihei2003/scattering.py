"""Figures 4, 5, 7, 9 and 10: what fractures do to a P wave. All are synthetic."""

import numpy as np
from matplotlib.figure import Figure
from models import COMB_HEIGHTS, DENSITY, HEIGHT, VP, VS, fracture_comb, three_fractures

import pyanray as pa
from pyanray import plot
from pyanray.plot import BLUE, GREEN, PHASE_COLOURS, VERMILION
from pyanray.waveforms import DiscreteFracture, Explosion, Section, simulate, slip_coefficients

ANGLE, DISTANCE = 62.0, 110.0


def figure_4(quick=False):
    rock, crack = (
        pa.LayeredModel(0, VP, VS, density=DENSITY),
        DiscreteFracture.centred((0, 0), HEIGHT, 90),
    )
    spacing = 2.0 if quick else 1.0
    section = Section.of_model(rock, (-150, 150), (-150, 150), spacing, fractures=[crack])
    figure = Figure((14, 4.2), layout="constrained")
    *pictures, close = figure.subplots(1, 3)
    titles = "(a) source above the fracture", f"(b) incidence at {ANGLE:g} degrees"
    for ax, angle, title in zip(pictures, np.radians([90, ANGLE]), titles, strict=True):
        place = -DISTANCE * np.array([np.cos(angle), np.sin(angle)])
        run = simulate(section, Explosion(place, moment=1e9), [], 0.06, snapshots=[0.06])
        plot.wavefield(run, ax=ax, clip=0.6).plot(*place, "k*")
        ax.set_title(f"{title}, {ax.get_title()}")

    every = round(4 / spacing)
    close.quiver(
        section.x[::every],
        section.z[::every],
        *run.snapshots[0, :, ::every, ::every],
        angles="xy",
        scale=20 * np.abs(run.snapshots).max(),
        pivot="middle",
        width=0.003,
        minlength=0.3,
    )
    close.plot(*np.transpose([crack.start, crack.end]), color=VERMILION)
    close.set(xlim=(-80, 80), ylim=(100, -60), aspect="equal", xlabel="x (m)", ylabel="depth (m)")
    close.set_title("(c) particle velocity in (b)")
    return figure


def figure_5(quick=False):
    figure = Figure((10, 4), layout="constrained")
    rays, curves = figure.subplots(1, 2, width_ratios=(2, 3))
    p = np.radians(ANGLE)
    angles = {"P": p, "SV": np.arcsin(np.sin(p) * VS / VP)}
    arrows = [("incident P", "P", -np.exp(1j * p), True)] + [
        (f"{name} {wave}", wave, side * np.cos(angle) + 1j * np.sin(angle), False)
        for name, side in (("reflected", -1), ("transmitted", 1))
        for wave, angle in angles.items()
    ]
    for name, wave, end, is_inward in arrows:
        style = {"arrowstyle": "->" if is_inward else "<-", "color": PHASE_COLOURS[wave], "lw": 1.5}
        rays.annotate(name, (0, 0), (end.real, end.imag), ha="center", arrowprops=style)
    rays.plot([0, 0], [-1, 0.8], "k", [-0.7, 0.7], [0, 0], "k:")
    rays.text(-0.33, -0.1, f"{ANGLE:g}°")
    rays.set(xlim=(-1.2, 1.2), ylim=(1.1, -1.1), aspect="equal", title="(a) the rays")
    rays.set_axis_off()

    wavenumbers = np.geomspace(0.01, 100, 201)
    bt = wavenumbers / (2 * np.pi * 100 / VP * DENSITY * VS**2)
    found = slip_coefficients(ANGLE, 100, VP, VS, DENSITY, bn=0, bt=bt)
    plot.slip_coefficients(found, wavenumbers, r"$k_P \ell_T$", curves)
    curves.set(xscale="log", xlim=(0.01, 100), title="(b) a fracture that slips and cannot open")
    return figure


def figure_7(quick=False):
    experiment = three_fractures(2.0 if quick else 1.25)._replace(duration=0.1)
    run = simulate(*experiment, snapshots=[0.02, 0.05, 0.075, 0.1])
    figure = Figure((12, 6.4), layout="constrained")
    for index, ax in enumerate(figure.subplots(2, 2).flat):
        plot.wavefield(run, index, ax=ax, clip=0.2)
    return figure


def figure_9(quick=False):
    experiment = fracture_comb(spacing=30.0 if quick else 15.0)._replace(duration=0.9)
    figure = Figure((10, 4.8), layout="constrained")
    plot.wavefield(simulate(*experiment, snapshots=[0.9]), ax=figure.subplots(), clip=0.2)
    return figure


def figure_10(quick=False):
    figure = Figure((9, 5.5), layout="constrained")
    axes = figure.subplots(2, sharex=True)
    for height, colour in zip(COMB_HEIGHTS[::-1], (BLUE, GREEN, VERMILION), strict=True):
        experiment = fracture_comb(height, 30.0 if quick else 11.5)
        run = simulate(*experiment._replace(duration=2.4))
        for ax, trace in zip(axes, run.velocity[len(run.receivers) // 2], strict=True):
            ax.plot(run.times, trace, color=colour, lw=1, label=f"{height:g} m")
    axes[0].set(ylabel="$v_x$ (m/s)", title="The middle receiver, for a P wave of 1 m/s")
    axes[0].legend(title="fracture height", frameon=False)
    axes[1].set(xlabel="time (s)", ylabel="$v_z$ (m/s)", xlim=(1, 2.4))
    return figure
