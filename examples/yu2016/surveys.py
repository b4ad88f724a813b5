"""Figures 1.6, 2.8, 3.1 and 3.8: the two surveys. Both are synthetic, with his geometry."""

import numpy as np
from fabric import SURVEY, stage
from layout import SHOTS, map_and_section, name_layers
from matplotlib.figure import Figure
from media import COLOURS
from mislocation import project as coalbed_project

import pyanray as pa

RECEIVERS = SURVEY.project.receivers
ROLES = {  # his Table 3.1, with the layers' numbers
    "upper barrier: rich in clay": ("0.88", [0]),
    "reservoir: rich in quartz": ("#fbeccb", [1, 2]),
    "lower barrier": ("#dbe9f3", [3, 4]),
}


def figure_1_6() -> Figure:
    figure = Figure((7, 5.8), layout="constrained")
    ax = figure.add_subplot(projection="3d", computed_zorder=False)
    cloud = pa.synthetic.horn_river(n_events=300).sources.groupby("kind")
    corners = np.meshgrid([0, 650], [0, 550])
    for top in SURVEY.model.top[[1, 3]]:
        ax.plot_surface(*corners, np.full((2, 2), top), color="C1", alpha=0.12, shade=False)
    for name, well in RECEIVERS.groupby(RECEIVERS["receiver"].str[0]):
        x, y, z = well[[*"xyz"]].to_numpy().T
        ax.plot([x[0], *x], [y[0], *y], [1300, *z], "k", lw=0.8)
        ax.text(x[0], y[0], 1290, f"well {name}", ha="center")
    ax.plot(*RECEIVERS[[*"xyz"]].to_numpy().T, "C2v", ms=4, label="receivers")
    ax.plot(*cloud.get_group("event")[[*"xyz"]].to_numpy().T, "C0.", ms=3, label="events")
    ax.plot(*cloud.get_group("shot")[[*"xyz"]].to_numpy().T, "*", **SHOTS)
    ax.plot([], [], [], "C1s", alpha=0.3, ms=9, label="reservoir's top and base")
    ax.set(xlabel="x, east (m)", ylabel="y, north (m)", zlabel="depth (m)", zlim=(1900, 1300))
    ax.view_init(elev=14, azim=-68)
    ax.set_box_aspect((6.5, 5.5, 5.5), zoom=1.08)
    ax.locator_params(nbins=4)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, handletextpad=0.2)
    figure.suptitle("Two downhole arrays above a stimulated shale (synthetic survey)")
    return figure


def figure_2_8() -> Figure:
    project = coalbed_project()
    figure = Figure((10, 5), layout="constrained")
    section, plan = figure.subplots(1, 2)
    for ax, up in ((section, "z"), (plan, "y")):
        ax.plot("x", up, "C2v", data=project.receivers, label="8 receivers")
        ax.plot("x", up, "*", data=project.sources, **SHOTS | {"label": "18 perforation shots"})
        ax.set(xlabel="x, east (m)", xlim=(-50, 280), aspect="equal")
    section.vlines([0, *project.sources["x"].unique()], 400, 700, "0.6", lw=1, zorder=0)
    for x, y in project.sources[["x", "y"]].drop_duplicates().to_numpy():
        plan.plot([0, x], [0, y], ":", color="0.5", zorder=0)
        plan.text(x / 2, y / 2 + 14 * np.sign(y), f"{np.hypot(x, y):.0f} m", va="center")
    section.set(ylabel="depth (m)", ylim=(700, 400), title="(a) Section")
    plan.set(ylabel="y, north (m)", ylim=(-150, 150), title="(b) Map")
    plan.legend(frameon=False, loc="upper left")
    figure.suptitle("One monitoring well and two treatment wells (synthetic survey)")
    return figure


def figure_3_1() -> Figure:
    figure = Figure((8.4, 6), layout="constrained")
    ax, faces = figure.subplots(), [*SURVEY.model.top, 1900]
    for role, (colour, layers) in ROLES.items():
        ax.axhspan(faces[layers[0]], faces[layers[-1] + 1], color=colour, lw=0, label=role)
    ax.hlines(faces[1:-1], -40, 680, "0.5", lw=0.5)
    sources = SURVEY.sources.groupby("kind")
    shot = sources.get_group("shot")[[*"xyz"]].iloc[1]
    rays = pa.trace(SURVEY.model, shot.to_numpy(), RECEIVERS[[*"xyz"]], "P", paths=True)
    for i, path in enumerate(rays.paths[0]):
        ax.plot(*path[:, ::2].T, COLOURS["P"], lw=0.4, label=None if i else "P rays of one shot")
    ax.plot("x", "z", "C2v", data=RECEIVERS, ms=5, label="receivers")
    ax.plot("x", "z", "k.", data=sources.get_group("event"), label="events")
    ax.plot("x", "z", "*", data=sources.get_group("shot"), **SHOTS)
    ax.set(xlabel="x, east (m)", ylabel="depth (m)", xlim=(-40, 680), ylim=(1900, 1300))
    name_layers(ax, SURVEY.model)
    ax.legend(loc="upper right", ncols=2, fontsize="small", framealpha=1)
    ax.set_title("The Horn River formations and the arrays (synthetic survey)")
    return figure


def figure_3_8() -> Figure:
    figure = Figure((10, 5.4), layout="constrained")
    shots = SURVEY.sources[SURVEY.sources["kind"] == "shot"]
    for ax, up in map_and_section(figure, SURVEY):
        for shot, colour in enumerate(("C0", "C4", "C5")):
            events = stage((1215, 1215, 1216)[shot], shot)[1:]
            ax.plot("x", up, ".", data=events, color=colour, ms=1.5, label=f"stage {shot + 1}")
        ax.plot("x", up, "*", data=shots, **SHOTS)
    legend = figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    for key in legend.legend_handles[1:4]:
        key.set_markersize(8)
    figure.suptitle("Two arrays, three shots and 3,646 events (synthetic survey)")
    return figure
