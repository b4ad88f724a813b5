"""Figures 3.3 to 3.7, 3.16 and 3.17: what makes a shale anisotropic.

He plots others' cores, and lists no values. Here rock physics makes synthetic samples instead.
"""

from functools import cache

import numpy as np
import pandas as pd
from fabric import inversion
from matplotlib.figure import Figure

import pyanray as pa
from pyanray import rocks
from pyanray.plot import LABELS
from pyanray.rocks import Texture

# Table 3.1: clay, quartz and organic carbon in % by weight. The first has less than 1% of carbon.
# Table 3.2: clay plus kerogen in % by volume.
FORMATIONS = pd.DataFrame(
    [(70, 28, 1, 65), (25, 70, 5, 35), (30, 60, 4, 35), (40, 50, 2, 45)],
    index=["Fort Simpson", "Muskwa", "Upper Otter Park", "Lower Otter Park"],
    columns=["clay", "quartz", "carbon", "soft"],
).assign(colour=["C0", "C1", "C2", "C3"])

CLAY = rocks.mix({"illite": 0.6, "kaolinite": 0.27, "chlorite": 0.13})  # as Baird et al. (2017)
QUARTZ = rocks.MINERALS["quartz"]
# Equal laminae of quartz and of a kerogen whose constants are our choice.
LAMINAE = rocks.backus([QUARTZ.vp0, 2700], [QUARTZ.vs0, 1500], [QUARTZ.density, 1300])


def shale(clay: float, kerogen=0.0, alignment=0.7, spread=1.0, cracks=0.0, zn_zt=0.0) -> pa.Thomsen:
    """Fractions are by volume, and the rest is quartz.

    With a `spread` of 1, the share `alignment` of the domains lies flat and the others point
    anywhere. More of it rounds that peak off, by lowering W400.
    """
    quartz = max(1 - clay - 2 * kerogen, 0)
    domain = rocks.mix({CLAY: clay, LAMINAE: 2 * kerogen, QUARTZ: quartz})
    texture = Texture(alignment * Texture.W200_MAX, alignment**spread * Texture.W400_MAX)
    return texture.average(rocks.with_cracks(domain, cracks, zn_zt))


@cache
def samples() -> pd.DataFrame:
    ranges = [(0.05, 0.7), (0, 0.08), (0.5, 0.85), (1, 2.2), (0, 0.05), (0, 1)]  # as in `shale`
    recipes = np.random.default_rng(0).uniform(*np.transpose(ranges), (120, len(ranges)))
    table = pd.DataFrame([vars(shale(*recipe)) for recipe in recipes])
    return table.assign(soft=100 * recipes[:, :2].sum(axis=1))


def draw_trend(ax, values, media, label: str, title: str) -> None:
    for name in ("epsilon", "delta", "gamma"):
        ax.plot(values, [getattr(medium, name) for medium in media], label=LABELS[name])
    ax.set(xlabel=label, ylabel="Thomsen parameter", title=title, xlim=values[[0, -1]])
    ax.legend(frameon=False)


def draw_samples(ax, across: str, up: str, with_inversion: bool) -> None:
    ax.plot(across, up, "o", data=samples(), color="0.65", ms=3, label="synthetic samples")
    if across == "soft":
        soft = np.sort(FORMATIONS["soft"].unique())
        listed = dict(zip(("epsilon", "gamma"), rocks.clay_anisotropy(soft / 100), strict=True))
        ax.plot(soft, listed[up], "k--x", lw=1, label="Yu's Table 3.2")
    else:
        ax.axline((0, 0), slope=1, color="k", ls=":", lw=1, label="equal values")
    if with_inversion:
        found = inversion().parameters.pivot(index="layer", columns="parameter")
        for layer, (name, rock) in enumerate(FORMATIONS.iterrows(), start=1):
            value, sigma = (found[column].loc[layer] for column in ("value", "sigma"))
            x, bars = value.get(across, rock["soft"]), (2 * sigma[up], 2 * sigma.get(across, 0))
            ax.errorbar(x, value[up], *bars, fmt="s", color=rock["colour"], mec="k", label=name)
    ax.set(xlabel=LABELS.get(across, "clay plus kerogen (% by volume)"), ylabel=LABELS[up])


def cross_plots(across: str, ups: tuple[str, str], title: str, with_inversion=False) -> Figure:
    figure = Figure((9, 4.6), layout="constrained")
    for ax, letter, up in zip(figure.subplots(1, 2, sharey=True), "ab", ups, strict=True):
        draw_samples(ax, across, up, with_inversion)
        ax.set_title(f"({letter})", loc="left")
    keys = ax.get_legend_handles_labels()
    figure.legend(*keys, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(title)
    return figure


def figure_3_3() -> Figure:
    figure = Figure((6.4, 5.6), layout="constrained")
    ax = figure.subplots()
    corners = np.array([(0, 0), (0.5, 0.75**0.5), (1, 0)])  # clay, quartz, carbonate
    ax.fill(*corners.T, fill=False)
    for i, (name, turn) in enumerate({"clay": 0, "quartz": 60, "carbonate": -60}.items()):
        own, following, before = np.roll(corners, -i, axis=0)
        outward = (own + before - 2 * following) / 3**0.5
        for share in (0.2, 0.4, 0.6, 0.8):
            ends = share * own + (1 - share) * np.array([before, following])
            ax.plot(*ends.T, color="0.85", lw=0.6, zorder=0)
            ax.text(*ends[0] + 0.04 * outward, f"{100 * share:.0f}", ha="center", va="center")
        middle = (own + before) / 2 + 0.11 * outward
        ax.text(*middle, f"{name} (% by weight)", rotation=turn, ha="center", va="center")
    for name, rock in FORMATIONS.iterrows():
        rest = 100 - rock[["clay", "quartz", "carbon"]].sum()
        shares = [rock["clay"], rock["quartz"], rest]
        ax.plot(*np.average(corners, 0, shares), "s", color=rock["colour"], mec="k", label=name)
    ax.set(aspect="equal", ylim=(-0.15, 0.9))
    ax.set_axis_off()
    ax.legend(frameon=False, loc="upper right", fontsize="small", handletextpad=0)
    ax.set_title("The means of Yu's Table 3.1, with the rest taken as carbonate")
    return figure


def figure_3_4() -> Figure:
    figure = Figure((9, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    shares = np.linspace(0, 1, 41)
    aligned = [shale(0.6, alignment=share) for share in shares]
    label = "share of the clay that lies flat"
    draw_trend(left, shares, aligned, label, "(a) 40% quartz")
    diluted = [shale(1 - share) for share in shares]
    draw_trend(right, 100 * shares, diluted, "quartz (% by volume)", "(b) 70% aligned")
    right.label_outer()
    figure.suptitle("Aligned clay raises the anisotropy, and quartz lowers it (synthetic rock)")
    return figure


def figure_3_5() -> Figure:
    figure = Figure((6, 4.2), layout="constrained")
    kerogen = np.linspace(0, 0.4, 41)
    media = [shale(0.05, share) for share in kerogen]
    title = "Laminae of kerogen, with 5% of clay (synthetic rock)"
    draw_trend(figure.subplots(), 100 * kerogen, media, "kerogen (% by volume)", title)
    return figure


def figure_3_6() -> Figure:
    title = "Anisotropy rises with the soft components (synthetic rock)"
    return cross_plots("soft", ("epsilon", "gamma"), title)


def figure_3_7() -> Figure:
    title = r"$\gamma$ follows $\varepsilon$, and $\delta$ stays small (synthetic rock)"
    return cross_plots("epsilon", ("gamma", "delta"), title)


def figure_3_16() -> Figure:
    title = r"The inverted layers, with $2\sigma$, on Figure 3.7 (synthetic survey and rock)"
    return cross_plots("epsilon", ("gamma", "delta"), title, with_inversion=True)


def figure_3_17() -> Figure:
    title = r"The inverted layers, with $2\sigma$, on Figure 3.6 (synthetic survey and rock)"
    return cross_plots("soft", ("epsilon", "gamma"), title, with_inversion=True)
