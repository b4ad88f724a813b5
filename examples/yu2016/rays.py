"""Figures 1.3, 2.4 and 2.5: Yu's experiments with rays, on a synthetic survey like his."""

import numpy as np
from matplotlib.figure import Figure
from media import COLOURS, CROSSING, RECEIVERS, SOURCE, coalbed

import pyanray as pa


def draw_survey(ax) -> None:
    ax.plot(*RECEIVERS[:, ::2].T, "kv", ms=5, zorder=3, label="receivers")
    ax.plot(*SOURCE[::2], "k*", ms=11, zorder=3, label="source")
    ax.set(xlabel="offset (m)", ylabel="depth (m)")
    ax.yaxis.set_inverted(True)


def figure_1_3() -> Figure:
    figure = Figure((10, 4.2), layout="constrained")
    paths, *times = figure.subplots(1, 4, sharey=True, width_ratios=[2.2, 1, 1, 1])
    for name, model, style in (
        ("weak VTI", coalbed(0.023, -0.09, 0.1), "-"),
        ("isotropic", coalbed(0, 0, 0), "--"),
    ):
        for ax, (wave, colour) in zip(times, COLOURS.items(), strict=True):
            rays = pa.trace(model, SOURCE, RECEIVERS, wave, engine="shooting", paths=True)
            ax.plot(1000 * rays.time[0], RECEIVERS[:, 2], colour, ls=style, marker=".")
            ax.set(title=wave, xlabel="time (ms)")
            for i, path in enumerate(rays.paths[0] if wave == "SV" else []):
                paths.plot(*path[:, ::2].T, colour, ls=style, lw=1, label=None if i else name)
    draw_survey(paths)
    paths.set_title("SV rays (synthetic survey)")
    paths.legend(frameon=False)
    return figure


def sv_fan(patches, title: str) -> Figure:
    """Each ray starts as SV. Its colour is that of the wave whose polarisation it has."""
    figure = Figure((10, 4.2), layout="constrained")
    section, share = figure.subplots(1, 2, sharex=True)
    model = coalbed(CROSSING.epsilon, CROSSING.delta, CROSSING.gamma)
    angle = np.radians(np.linspace(64, 88, 13))
    directions = np.column_stack([np.sin(angle), 0 * angle, -np.cos(angle)])
    for ray in pa.shoot(
        model, SOURCE, directions, "SV", duration=0.25, step=0.001, patches=patches
    ):
        offset, _, depth = ray.position.T
        transverse = np.abs(ray.polarisation[:, 1])
        for wave, is_that in (("SV", transverse < 0.5), ("SH", transverse > 0.5)):
            section.plot(offset, np.where(is_that, depth, np.nan), COLOURS[wave], lw=1)
        share.plot(offset, transverse, "0.3", lw=0.8)
    for wave in ("SV", "SH"):
        section.plot([], [], COLOURS[wave], label=f"polarised as {wave}")
    draw_survey(section)
    section.legend(frameon=False, loc="upper left")
    share.set(
        xlabel="offset (m)", ylabel="transverse component of the polarisation", ylim=(-0.05, 1.05)
    )
    figure.suptitle(f"{title} (synthetic survey)")
    return figure


def figure_2_4() -> Figure:
    return sv_fan([], "SV rays without the patches change wave at the singularity")


def figure_2_5() -> Figure:
    return sv_fan(
        ["eigenvectors", "continuity"], "SV rays with the patches keep their polarisation"
    )
