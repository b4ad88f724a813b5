"""Figures 3.11 to 3.15: Yu's inversion for the shales' fabric, on the demo's synthetic survey."""

from functools import cache

import numpy as np
import pandas as pd
from layout import map_and_section, name_layers
from matplotlib.figure import Figure
from moveout import draw_fit

import pyanray as pa
from pyanray.plot import LABELS

NOISE = 0.0005  # s
SURVEY = pa.synthetic.horn_river(noise=NOISE)
PROJECT = SURVEY.project.replace(t0="p-only")  # his choice, in section 3.4.2
# Invented, with the faults of his: epsilon small beside delta, and a peak in gamma alone.
PROVIDED = PROJECT.model.replace(
    epsilon=[0.15, 0.12, 0.12, 0.12, 0],
    delta=[0.2, 0.15, 0.15, 0.15, 0],
    gamma=[0.25, 0.15, 0.4, 0.15, 0],
)


@cache
def inversion() -> pa.InversionResult:
    return pa.invert(PROJECT)


def models() -> dict[str, pa.LayeredModel]:
    return {"provided": PROVIDED, "initial": PROJECT.model, "optimised": inversion().model}


@cache
def stage(n_events: int, shot: int = 1) -> pd.DataFrame:
    """One of the three shots, and a long, narrow cloud in two beds that runs south-east from it."""
    rng, first = np.random.default_rng(2 + shot), SURVEY.sources.iloc[[shot]]
    along, across = rng.uniform(0, 260, n_events), rng.normal(0, 8, n_events)
    x, y, _ = first[[*"xyz"]].iloc[0]
    events = {
        "source": [f"E{i + 1}" for i in range(n_events)],
        "x": x + 0.75 * along + 0.66 * across,
        "y": y - 0.66 * along + 0.75 * across,
        "z": rng.choice([1715, 1768], n_events) + rng.normal(0, 6, n_events),
    }
    return pd.concat([first[list(events)], pd.DataFrame(events)], ignore_index=True)


@cache
def located(model: str, n_events: int) -> pd.DataFrame:
    """The stage, with its shot taken as unknown. Every search starts from the shot."""
    truth = stage(n_events)
    picks = pa.synthetic.synthetic_picks(
        SURVEY.model, truth, PROJECT.receivers, noise=NOISE, seed=1
    )
    starts = truth.assign(**truth[[*"xyz"]].iloc[0])
    return pa.locate(PROJECT.replace(model=models()[model], picks=picks, sources=starts)).sources


def figure_3_11() -> Figure:
    figure = Figure((11, 4.8), layout="constrained")
    speeds, *panels = figure.subplots(1, 4, sharey=True)
    depth = np.linspace(1550, 1900, 1401)
    for name, label, style in (("vp0", "$V_{P0}$", "k"), ("vs0", "$V_{S0}$", "0.5")):
        speeds.plot(SURVEY.model.profile(name, depth), depth, style, label=label)
    speeds.set(xlabel="velocity (m/s)", ylabel="depth (m)", title="held", ylim=depth[[-1, 0]])
    speeds.legend(frameon=False)
    for ax, (title, model) in zip(panels, models().items(), strict=True):
        for i, name in enumerate(("epsilon", "delta", "gamma")):
            ax.plot(model.profile(name, depth), depth, f"C{i}", label=LABELS[name])
            ax.plot(SURVEY.model.profile(name, depth), depth, f"C{i}:", lw=1)
        ax.set(xlabel="Thomsen parameter", title=title, xlim=(-0.03, 0.55))
    panels[0].plot([], [], "k:", lw=1, label="truth")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    name_layers(ax, SURVEY.model)
    figure.suptitle("The fabric anisotropy, before and after the inversion (synthetic survey)")
    return figure


def figure_3_12() -> Figure:
    figure = Figure((10, 8), layout="constrained")
    *panels, history = figure.subplots(2, 2).flat
    event, inverted = SURVEY.sources.iloc[3], inversion()
    history.plot(1000 * inverted.history["rms"], "k.-")
    places = (-1, 0, inverted.iterations)
    for ax, letter, place, (name, model) in zip(
        panels, "abc", places, models().items(), strict=True
    ):
        result = inverted if name == "optimised" else pa.locate(PROJECT.replace(model=model))
        draw_fit(ax, result, event["source"], event["t0"])
        ax.set_title(f"({letter}) {name.capitalize()} model")
        rms = 1000 * result.rms_final
        history.plot(place, rms, "C3o")
        history.annotate(f"{letter}: {rms:.2f}", (place, rms), (5, 6), textcoords="offset points")
    history.axhline(1000 * NOISE, color="0.5", ls="--", label="noise")
    history.margins(0.25)
    history.set_xticks(range(0, inverted.iterations + 1, 1 + inverted.iterations // 8))
    history.set(xlabel="iteration", ylabel="RMS residual (ms)", ylim=(0, None))
    history.set_title("(d) All 16 sources")
    history.legend(frameon=False)
    figure.suptitle("One event's fit in three models (synthetic survey)")
    return figure


def figure_3_13(n_events: int) -> Figure:
    figure = Figure((6.4, 4.2), layout="constrained")
    ax = figure.subplots()
    misfits = {name: 1000 * located(name, n_events)["rms"][1:] for name in ("initial", "optimised")}
    bins = np.linspace(0, 1.1 * max(rms.max() for rms in misfits.values()), 60)
    for name, rms in misfits.items():
        ax.hist(rms, bins, alpha=0.75, label=f"{name} model: mean {rms.mean():.2f} ms")
    ax.set(xlabel="RMS residual of an event (ms)", ylabel="events")
    ax.set_title(f"{n_events} synthetic events, with {1000 * NOISE:g} ms of noise")
    ax.legend(frameon=False)
    return figure


def cloud_figure(model: str, n_events: int) -> Figure:
    """Figures 3.14 and 3.15."""
    truth, found = stage(n_events), located(model, n_events)
    figure = Figure((10, 5.4), layout="constrained")
    for ax, up in map_and_section(figure, SURVEY):
        ax.plot("x", up, ".", data=truth[1:], color="0.7", ms=4, label="true events")
        ax.plot("x", up, "C0.", data=found[1:], ms=3, label="located events")
        ax.plot("x", up, "w*", data=truth[:1], mec="k", ms=13, label="true shot")
        ax.plot("x", up, "C3*", data=found[:1], ms=8, label="relocated shot")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    miss = np.linalg.norm(found[[*"xyz"]] - truth[[*"xyz"]], axis=1)
    figure.suptitle(
        f"The {model} model puts the shot {miss[0]:.1f} m out, and the events a median "
        f"{np.nanmedian(miss[1:]):.1f} m (synthetic survey)"
    )
    return figure
