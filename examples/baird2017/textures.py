"""Figure 8: the textures and cracks that explain the Fort Simpson shale."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyanray import elastic, rocks
from pyanray.rocks import Texture

DOMAIN = rocks.mix({"quartz": 0.40, "illite": 0.36, "kaolinite": 0.16, "chlorite": 0.08})
EPSILON, GAMMA, TRIPLICATION = 0.33, 0.46, 1.79  # the revised model of their Table 1
NATURAL_LIMIT = Texture.W400_MAX / Texture.W200_MAX
GREEN = "#00c060"


def possible_textures():
    """W200 and W400 on a mesh that fills the part of their positive quarter that can exist."""
    p2, share = np.meshgrid(np.linspace(0, 1, 41), np.linspace(0, 1, 25))
    least, most = np.maximum((35 * p2**2 - 10 * p2 - 7) / 18, 0), (5 * p2 + 7) / 12
    return p2 * Texture.W200_MAX, (least + share * (most - least)) * Texture.W400_MAX


def cross_plot(ax, domain, title):
    @np.vectorize
    def anisotropy(w200, w400):
        shale = Texture(w200, w400).average(domain)
        return shale.epsilon, shale.gamma, elastic.sigma(shale) / elastic.critical_sigma(shale)

    w200, w400 = possible_textures()
    *plane, triplication = anisotropy(w200, w400)
    image = ax.contourf(*plane, w400, np.arange(0, 0.056, 0.005), cmap="Purples", vmax=0.09)
    thin = ax.contour(*plane, w200, np.arange(0.005, 0.04, 0.005), colors="k", linewidths=0.5)
    near_lower_edge = np.array(plane)[:, 3, 5:40:5].T
    ax.clabel(thin, fmt="%.3f", fontsize="x-small", manual=near_lower_edge)
    ax.contour(*plane, triplication, [1, TRIPLICATION], colors="k", linestyles=["-", "--"])
    ax.plot(*anisotropy(w200[0], NATURAL_LIMIT * w200[0])[:2], GREEN, lw=2)
    ax.plot(EPSILON, GAMMA, "*", color="gold", mec="k", ms=14)
    ax.set(xlabel=r"$\varepsilon$", ylabel=r"$\gamma$", title=title)
    ax.figure.colorbar(image, ax=ax, label="$W_{400}$")


def needed_textures(ax):
    @np.vectorize
    def ratio(crack_density, zn_zt):
        found = Texture.explaining(rocks.with_cracks(DOMAIN, crack_density, zn_zt), EPSILON, GAMMA)
        return found.w400 / found.w200 if found.is_possible else np.nan

    cracks = np.meshgrid(np.linspace(0, 0.2, 31), np.linspace(0, 1, 31))
    ratios = ratio(*cracks)
    image = ax.contourf(*cracks, ratios, 12, cmap="Oranges")
    ax.contour(*cracks, ratios, [NATURAL_LIMIT], colors=GREEN, linewidths=2)
    ax.set(xlabel=r"crack density, $\eta$", ylabel="$Z_N/Z_T$", xticks=np.linspace(0, 0.2, 5))
    ax.set_title("(d) The texture that explains the star")
    ax.figure.colorbar(image, ax=ax, label="$W_{400}/W_{200}$")


def figure_8() -> Figure:
    figure = Figure((10.5, 9), layout="constrained")
    a, b, c, d = figure.subplots(2, 2).flat
    cross_plot(a, DOMAIN, "(a) No cracks")
    cross_plot(b, rocks.with_cracks(DOMAIN, 0.1, 0), r"(b) $\eta = 0.1$, $Z_N/Z_T = 0$")
    cross_plot(c, rocks.with_cracks(DOMAIN, 0.1, 1), r"(c) $\eta = 0.1$, $Z_N/Z_T = 1$")
    needed_textures(d)
    ratio = r"$\sigma/\sigma_\mathrm{crit}$"
    keys = {
        "Fort Simpson shale": {"marker": "*", "color": "gold", "mec": "k", "ms": 12, "ls": ""},
        "$W_{200}$": {"color": "k", "lw": 0.5},
        f"{ratio} = 1": {"color": "k"},
        f"{ratio} = {TRIPLICATION}": {"color": "k", "ls": "--"},
        "natural textures lie below": {"color": GREEN, "lw": 2},
    }
    lines = [Line2D([], [], **style) for style in keys.values()]
    figure.legend(lines, keys, loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle("60% clay and 40% quartz, modelled with our mineral constants")
    return figure
