"""Figures 5, 7 and 8 of Gajek (2021): weak anisotropy, and the densities of events."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pyanray as pa
from pyanray import elastic

COLOURS = {"P": "#0072b2", "SH": "#d55e00", "SV": "#009e73"}
MEDIA = {  # Fig. 5
    "weak": pa.Thomsen(4000, 2000, epsilon=0.05, delta=0.02, gamma=0.05),
    "intermediate": pa.Thomsen(4000, 2000, epsilon=0.1, delta=0.05, gamma=0.15),
    "strong": pa.Thomsen(4000, 2000, epsilon=0.4, delta=0.3, gamma=0.3),
}
MODEL = pa.LayeredModel(  # Table 2
    [0, 100, 200], [4200, 4800, 3700], [2500, 3000, 2000], epsilon=0.1, delta=0.05, gamma=0.15
)
# His coordinates are not public. This is one well of eleven receivers above the slow shale.
WELL = pd.DataFrame(
    {"receiver": [f"R{i + 1}" for i in range(11)], "x": 0.0, "y": 0.0, "z": range(20, 171, 15)}
)
PHASES = ("P", "SV", "SH")


def figure_5() -> Figure:
    figure = Figure((9, 9), layout="constrained")
    angle, letters = np.linspace(0, 90, 181), iter("abcdef")
    for row, (name, medium) in zip(figure.subplots(3, 2), MEDIA.items(), strict=True):
        for ax, waves in zip(row, (["P"], ["SH", "SV"]), strict=True):
            for wave in waves:
                exact = elastic.phase_velocity(medium, angle, wave)
                weak = elastic.weak_phase_velocity(medium, angle, wave)
                label = f"{wave}: up to {np.abs(weak / exact - 1).max():.2%} apart"
                ax.plot(angle, exact, COLOURS[wave], label=label)
                ax.plot(angle, weak, COLOURS[wave], ls="--")
            values = (
                rf"$\varepsilon$ {medium.epsilon}, $\delta$ {medium.delta}, $\gamma$ {medium.gamma}"
            )
            ax.set_title(f"({next(letters)}) {name}: {values}", size="medium")
            ax.set(xlabel="phase angle from vertical (degrees)", ylabel="phase velocity (m/s)")
            ax.set(xlim=(0, 90), xticks=range(0, 91, 15))
            ax.legend(frameon=False, loc="upper left")
    figure.suptitle("Exact velocities (solid) and Thomsen's weak-anisotropy forms (dashed)")
    return figure


def figure_7() -> Figure:
    """The picks are exact, and their sigma is 3 ms."""
    event = pd.DataFrame({"source": ["event"], "x": 300.0, "y": 0.0, "z": 260.0})
    picks = pa.synthetic.synthetic_picks(MODEL, event, WELL, PHASES)
    project = pa.Project(MODEL, WELL, picks).replace(sigma=0.003)
    offset, depth = np.arange(200, 421, 2.0), np.arange(170, 361, 2.0)
    figure = Figure((13, 4), layout="constrained")
    axes = figure.subplots(1, 3, sharey=True)
    panels = {"(a) Exact model": 1, "(b) Velocities 10% high": 1.1, "(c) Velocities 10% low": 0.9}
    for ax, (title, scale) in zip(axes, panels.items(), strict=True):
        model = MODEL.replace(vp0=scale * MODEL.vp0, vs0=scale * MODEL.vs0)
        density = pa.locate(project.replace(model=model)).density("event", offset, 0, depth)[:, 0]
        image = ax.pcolormesh(offset, depth, (density / density.max()).T, cmap="magma_r", vmin=0)
        ax.plot("x", "z", "gv", data=WELL, ms=5, label="receivers")
        ax.plot("x", "z", "w*", data=event, mec="k", ms=12, label="true event")
        ax.hlines(MODEL.top[1:], -20, offset[-1], "0.6", lw=0.5)
        ax.set(xlabel="offset (m)", ylabel="depth (m)", title=title, aspect="equal")
        ax.set(xlim=(-20, offset[-1]), ylim=(depth[-1], 0), facecolor=image.cmap(0))
        ax.label_outer()
    axes[0].legend(frameon=False, loc="lower left")
    figure.colorbar(image, ax=axes, label="density, relative to its peak", shrink=0.8)
    figure.suptitle("The probability density of one synthetic event")
    return figure


def stimulation(n_events: int) -> pa.Project:
    """Events about three stages. The weaker they are, the worse their picks."""
    rng = np.random.default_rng(8)
    stages = np.array([[260.0, 0, 255], [340, 0, 250], [430, 0, 260]])
    places = stages[rng.integers(3, size=n_events)] + rng.normal(0, [12, 35, 14], (n_events, 3))
    events = pd.DataFrame(places, columns=[*"xyz"]).assign(
        source=[f"E{i + 1}" for i in range(n_events)],
        magnitude=-3 + rng.exponential(1 / (1.5 * np.log(10)), n_events),  # a b-value of 1.5
    )
    picks = pa.synthetic.synthetic_picks(MODEL, events, WELL, PHASES)
    of_pick = events.set_index("source").loc[picks["source"]].reset_index()
    weakness = 10 ** (-0.4 * (of_pick["magnitude"] + 3))
    picks = picks.assign(sigma=0.002 * weakness, azimuth_sigma=10 * weakness)
    picks["time"] += rng.normal(0, picks["sigma"])
    azimuth = rng.normal(np.degrees(np.arctan2(of_pick["x"], of_pick["y"])), picks["azimuth_sigma"])
    picks["azimuth"] = np.where(picks["phase"] == "P", azimuth % 180, np.nan)  # as a hodogram's
    sources = events[["source", "magnitude"]]
    return pa.Project(MODEL, WELL, picks, sources).replace(side=90)


def figure_8(n_events: int = 183) -> Figure:
    project = stimulation(n_events)
    result, magnitude = pa.locate(project), project.sources["magnitude"]
    moment = 10 ** (1.5 * magnitude)
    rows = {
        None: ("", 12),
        "magnitude": (", by magnitude", 3 + 60 * (magnitude - magnitude.min())),
        "moment": (", by moment", 400 * moment / moment.max()),
    }
    figure, letters = Figure((12, 8.5), layout="constrained"), iter("abcdef")
    for (left, right), (weights, (by, size)) in zip(
        figure.subplots(3, 2), rows.items(), strict=True
    ):
        pa.plot.density_section(result, left, along="x", weights=weights)
        left.set_title(f"({next(letters)}) Summed densities{by}")
        right.scatter(result.sources["x"], result.sources["z"], size, alpha=0.5, lw=0)
        right.axhline(MODEL.top[2], color="0.6", lw=0.5)
        for ax in (left, right):
            ax.set(xlim=(200, 490), ylim=(320, 185), aspect="equal")
        right.set(xlabel=left.get_xlabel(), ylabel=left.get_ylabel())
        right.set_title(f"({next(letters)}) Likeliest points{by}")
    figure.suptitle(f"{n_events} synthetic events, seen from one well at x = 0")
    return figure


FIGURES = {"5": figure_5, "7": figure_7, "8": figure_8}
