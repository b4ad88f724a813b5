"""Figures 4.2, 4.5, 4.6 and 4.9: how fractures open, and how compliant they are."""

import numpy as np
from fractures import SURVEY, ZN, ZT, search
from matplotlib.figure import Figure

import pyanray as pa
from pyanray.elastic import dry_compliance_ratio

TABLE_4_1 = {  # the least and greatest ZN/ZT, dry and then wet
    "Sayers (1999), shale": [(0.47, 0.8), (0.26, 0.41)],
    "Verdon et al. (2008), sandstone": [(0.68, 1.06), None],
    "Sayers and Han (2002), sandstone": [(0.25, 2), (0.05, 1.1)],
    "MacBeth and Schuett (2007), tight sandstone": [(0, 1.2), None],
    "Hsu and Schoenberg (1993), Lucite": [(0.7, 1), (0.1, 0.1)],
    "Far et al. (2014), Plexiglas": [(0.1, 0.9), None],
    "Lubbe et al. (2008), limestone": [(0.2, 0.55), (0.02, 0.05)],
    "Pyrak-Nolte et al. (1990), quartz monzonite": [(0.2, 0.7), (0.04, 0.5)],
    "Hobday and Worthington (2012), outcrop": [None, (0, 0.1)],
    "Verdon et al. (2013), microseismic": [(0.74, 0.78), None],
}
SPACING = 1.0  # m between fractures, as he assumes in section 4.5


def figure_4_2() -> Figure:
    """Stresses are over the tensile strength T. Griffith's envelope is tau^2 = 4 (sigma + 1)."""
    figure = Figure((9, 4.6), layout="constrained")
    shear, turn = np.linspace(0, 6, 100), np.linspace(0, np.pi, 100)
    cases = {"(a) Opening": 1.5, "(b) Shear": 3.2}  # the circle's radius
    for ax, (title, radius) in zip(figure.subplots(1, 2, sharey=True), cases.items(), strict=True):
        centre = radius - 1 if radius <= 2 else radius**2 / 4
        touch = max(centre - 2, -1)
        tilt = np.arccos((centre - touch) / radius) / 2  # of the fracture, from sigma 1
        ax.plot(shear**2 / 4 - 1, shear, "k", label="Griffith's envelope")
        ax.plot(centre + radius * np.cos(turn), radius * np.sin(turn), label="stress at failure")
        ax.plot(touch, 2 * (touch + 1) ** 0.5, "C3o", clip_on=False, label="plane that fails")
        ax.set(xlim=(-1.6, 6.6), ylim=(0, 6), aspect="equal", ylabel="shear stress / $T$")
        ax.set_xlabel("effective normal stress / $T$")
        ax.set_title(rf"{title}: $\sigma_1 - \sigma_3 = {2 * radius:g}\,T$")
        ax.label_outer()

        block = ax.inset_axes((0.07, 0.63, 0.2, 0.27), xticks=[], yticks=[], facecolor="0.93")
        for side in (-1, 1):
            block.plot(side * np.tan(tilt) * np.array([-1, 1]), [-1, 1], "C3")
        block.set(xlim=(-1, 1), ylim=(-1, 1), aspect="equal", ylabel=r"$\sigma_3$")
        block.set_title(rf"{np.degrees(tilt):.0f}° from $\sigma_1$", size="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle("How rock of tensile strength $T$ breaks under fluid pressure (synthetic)")
    return figure


def figure_4_5() -> Figure:
    figure = Figure((9.5, 4.8), layout="constrained")
    ax = figure.subplots()
    for column, (label, colour) in enumerate(
        {"dry, or gas": "C0", "water, or honey": "C5"}.items()
    ):
        rows = [(i, *each[column]) for i, each in enumerate(TABLE_4_1.values()) if each[column]]
        row, least, most = np.transpose(rows)
        # The edge keeps a single value in sight.
        ax.barh(row + 0.36 * column - 0.18, most - least, 0.28, least, fc=colour, ec=colour, lw=1.5)
        ax.plot([], [], colour, lw=7, label=label)
    theory = [dry_compliance_ratio([0.1, 0.25], model) for model in ("penny", "contacts")]
    label = "dry, by Eq. 4.3 and 4.4 for\nPoisson's ratios of 0.1 to 0.25"
    ax.axvspan(np.min(theory), np.max(theory), color="0.85", zorder=0, label=label)
    ax.set_yticks(range(len(TABLE_4_1)), [f"{i}. {name}" for i, name in enumerate(TABLE_4_1, 1)])
    ax.set(xlabel="$Z_N/Z_T$", xlim=(0, 2.1), title="Published ratios, from Yu's Table 4.1")
    ax.invert_yaxis()
    ax.legend(frameon=False, loc="lower right", fontsize="small")
    return figure


def crack_figure(title: str) -> Figure:
    """The compliance of one dry, round crack in the Muskwa, taken as isotropic."""
    model = SURVEY.model
    rock = pa.rocks.WellLog([0, 1], model.vp0[1], model.vs0[1], model.density[1]).moduli().iloc[0]
    young, poisson = rock["young"], rock["poisson"]
    radius = np.geomspace(1e-4, 100)
    normal = 16 * (1 - poisson**2) * radius / (3 * np.pi * young)  # Sayers and Kachanov (1995)

    figure = Figure((7, 5), layout="constrained")
    ax = figure.subplots()
    ax.loglog(radius, normal, "k", lw=1, label="$B_N$ of a dry, round crack")
    ax.loglog(
        radius, normal / dry_compliance_ratio(poisson), "k--", lw=1, label="$B_T$ of the same"
    )
    ax.axhspan(1e-13 * SPACING, 1e-11 * SPACING, color="0.92", label="the range that Yu searches")
    ax.set(xlabel="radius of the fracture (m)", ylabel="compliance of one fracture (m/Pa)")
    ax.set(xlim=radius[[0, -1]], title=title)
    ax.legend(frameon=False, loc="upper left")
    return figure


def figure_4_6() -> Figure:
    return crack_figure("A fracture's compliance grows with its size (synthetic rock)")


def figure_4_9(nodes: int) -> Figure:
    figure = crack_figure("Fractures 1 m apart, on Figure 4.6 (synthetic survey and rock)")
    ax, found = figure.axes[0], search(nodes)
    for name, his, interval, colour in (
        ("$B_N$", ZN, found.zn_interval, "C0"),
        ("$B_T$", ZT, found.zt_interval, "C3"),
    ):
        ax.axhline(his * SPACING, color=colour, lw=1, label=f"Yu's {name}")
        band = SPACING * np.array(interval)
        ax.axhspan(*band, color=colour, alpha=0.3, lw=0, label=f"{name} of Figure 4.8, at 95%")
    ax.set(xlim=(1e-3, 1), ylim=(5e-14, 1e-10))
    ax.legend(loc="lower right", fontsize="small", framealpha=1)
    return figure
