"""The README's picture: what `pyanray demo` finds in its synthetic survey."""

from layout import SHOTS
from matplotlib.figure import Figure

import pyanray as pa
from pyanray.plot import LABELS


def draw_events(ax, survey, result, title: str, colour: str) -> None:
    found = survey.location_errors(result)
    true_x, true_z = found["x"] - found["error_x"], found["z"] - found["error_z"]
    ax.hlines(survey.model.top[1:], 100, 480, "0.88", lw=0.6, zorder=0)
    ax.plot([true_x, found["x"]], [true_z, found["z"]], "0.5", lw=0.7)
    ax.plot(true_x, true_z, "o", mfc="none", mec="k", mew=0.7, ms=8, label="true")
    ax.plot(found["x"], found["z"], "o", color=colour, ms=4.5, label="located")
    ax.plot("x", "z", "*", data=survey.sources.query("kind == 'shot'"), **SHOTS)
    ax.set(xlabel="x, east (m)", ylabel="depth (m)", xlim=(120, 480), ylim=(1900, 1670))
    ax.set_title(f"{title}: a median {found['distance'].median():.1f} m off", size="medium")
    ax.legend(frameon=False, loc="lower center", ncols=3, handletextpad=0, columnspacing=1)
    ax.label_outer()


def draw_anisotropy(ax, survey, result) -> None:
    table = survey.parameter_errors(result)
    for i, name in enumerate(("epsilon", "delta", "gamma")):
        rows = table[table["parameter"] == name]
        place = rows["layer"] + 0.24 * (i - 1)
        ax.plot(rows["start"], place, "x", color="0.6", ms=5, label=None if i else "start")
        ax.plot(rows["truth"], place, "k|", ms=10, zorder=3, label=None if i else "true")
        bars = {"xerr": 2 * rows["sigma"], "fmt": "o", "ms": 4.5, "color": f"C{i}"}
        ax.errorbar(rows["value"], place, **bars, label=LABELS[name])
    layers = rows["layer"].to_numpy()
    ax.hlines(layers[1:] - 0.5, -0.05, 0.6, "0.88", lw=0.6)
    ax.set_yticks(layers, [survey.model.name[n - 1].replace(" ", "\n", 1) for n in layers])
    ax.yaxis.tick_right()
    ax.set(xlabel="Thomsen parameter", xlim=(-0.05, 0.6), ylim=(layers[-1] + 0.5, 0.5))
    ax.set_title(r"Inverted anisotropy, with $2\sigma$", size="medium")
    ax.legend(loc="center right", handletextpad=0.2, framealpha=1, edgecolor="none")


def figure() -> Figure:
    survey = pa.synthetic.horn_river()
    start, inverted = pa.locate(survey.project), pa.invert(survey.project)
    figure = Figure((11, 4.2), layout="constrained")
    before, after, anisotropy = figure.subplots(1, 3)
    draw_events(before, survey, start, "Starting model", "C3")
    draw_events(after, survey, inverted, "Inverted model", "C0")
    draw_anisotropy(anisotropy, survey, inverted)
    figure.suptitle("The demo's synthetic survey: 13 events and 3 shots, picked in two wells")
    return figure
