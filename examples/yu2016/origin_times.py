"""Figures 2.7, 2.10 and 2.11: what an estimated origin time hides, on synthetic surveys."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from media import RECEIVERS, coalbed
from moveout import draw_fit
from scipy.interpolate import RectBivariateSpline

import pyanray as pa

NOISE = 0.0001  # s
TRUTH = coalbed(epsilon=0.023, delta=-0.09, gamma=0.1)  # Fig. 1.3
WELL = pd.DataFrame(RECEIVERS * [0, 0, 1], columns=[*"xyz"]).assign(
    receiver=[f"R{i + 1}" for i in range(len(RECEIVERS))]
)
SHOTS = pd.DataFrame(
    [(x, 0.0, z) for x in (180.0, 225.0) for z in np.linspace(380, 540, 9)], columns=[*"xyz"]
).assign(source=[f"shot{i + 1}" for i in range(18)], kind="shot")


def calibration() -> pa.Project:
    """P picks of 18 shots in two wells, and the isotropic model."""
    picks = pa.synthetic.synthetic_picks(TRUTH, SHOTS, WELL, ["P"], NOISE)
    project = pa.Project(coalbed(0, 0, 0), WELL, picks, SHOTS)
    return project.replace(sigma=NOISE, free=[], shared=["epsilon", "delta"])


def figure_2_7() -> Figure:
    survey = pa.synthetic.horn_river(n_events=1)
    event = survey.sources.iloc[-1]
    # P's parameters are right and SH's is not. As a shot with no t0, the event stays where it is.
    project = survey.project.replace(
        model=survey.model.replace(gamma=0.7 * survey.model.gamma),
        sources=survey.sources.drop(columns="t0").assign(kind="shot"),
    )
    figure = Figure((10, 4.8), layout="constrained")
    panels = {"mean": "(a) $T_0$ from all three waves", "p-only": "(b) $T_0$ from P alone"}
    for ax, (t0, title) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        result = pa.locate(project.replace(t0=t0))
        draw_fit(ax, result, event["source"], event["t0"])
        error = 1000 * (result.sources["t0"].iloc[-1] - event["t0"])
        ax.set_title(f"{title}: off by {error:+z.1f} ms")
        ax.label_outer()
    figure.suptitle(r"One event, held in place, with $\gamma$ 30% too low (synthetic survey)")
    return figure


def figure_2_10() -> Figure:
    result = pa.locate(calibration().replace(sources=SHOTS.assign(kind="event")))
    found = result.sources
    figure = Figure((10, 4.6), layout="constrained")
    section, fit = figure.subplots(1, 2)
    section.plot(WELL["x"], WELL["z"], "kv", ms=5, label="receivers")
    section.plot([SHOTS["x"], found["offset"]], [SHOTS["z"], found["z"]], "0.7", lw=0.6)
    section.plot(SHOTS["x"], SHOTS["z"], "k*", label="shots")
    section.plot(found["offset"], found["z"], "C3o", ms=4, label="relocated")
    distance = np.hypot(found["offset"] - SHOTS["x"], found["z"] - SHOTS["z"])
    shown = found.loc[distance.sort_values().index[len(found) // 2]]  # the median one
    section.plot(shown["offset"], shown["z"], "ko", mfc="none", ms=10, label="shown in (b)")
    section.set(xlabel="offset (m)", ylabel="depth (m)", title="(a) Shots in the isotropic model")
    section.set_aspect("equal", adjustable="datalim")
    section.yaxis.set_inverted(True)
    section.legend(frameon=False, fontsize="small", loc="lower left")

    draw_fit(fit, result, shown["source"], 0)
    fit.set_title(
        f"(b) {distance[shown.name]:.0f} m out, $T_0$ off by {1000 * shown['t0']:+.1f} ms"
    )
    figure.suptitle("From one well, a wrong model and a wrong place still fit (synthetic survey)")
    return figure


def figure_2_11() -> Figure:
    project = calibration()
    steps = [(0.0, 0.0, pa.locate(project).rms_final)]
    for _ in range(5):
        result = pa.invert(project.replace(max_iterations=1))
        project = project.replace(model=result.model)
        steps.append((result.model.epsilon[0], result.model.delta[0], result.rms_final))
    epsilon, delta, rms = np.transpose(steps)

    epsilons, deltas = np.linspace(-0.06, 0.1, 6), np.linspace(-0.14, 0.02, 6)
    picked = project.picks["time"].to_numpy().reshape(len(SHOTS), -1)

    def mean_square(model: pa.LayeredModel) -> float:
        lag = picked - pa.trace(model, SHOTS[[*"xyz"]], WELL[[*"xyz"]]).time
        return lag.var(axis=1).mean()  # about each shot's own origin time

    # It is nearly quadratic, so a spline through a few models draws it.
    squares = [[mean_square(coalbed(e, d, 0)) for e in epsilons] for d in deltas]
    fine = [np.linspace(axis[0], axis[-1], 150) for axis in (deltas, epsilons)]
    surface = 1000 * RectBivariateSpline(deltas, epsilons, squares)(*fine) ** 0.5
    figure = Figure((10, 4.4), layout="constrained")
    plane, history = figure.subplots(1, 2)
    image = plane.contourf(*fine[::-1], surface, 14, cmap="Blues")
    figure.colorbar(image, label="RMS residual (ms)")
    plane.plot(epsilon, delta, "C3o-", ms=4, label="iterations, from isotropy")
    bars = 2 * np.diag(result.covariance) ** 0.5
    plane.errorbar(
        epsilon[-1], delta[-1], *bars[::-1], "none", ecolor="C3", lw=0.7, label=r"$2\sigma$"
    )
    plane.plot(TRUTH.epsilon[0], TRUTH.delta[0], "kx", ms=7, label="truth")
    plane.set(xlabel=r"$\varepsilon$", ylabel=r"$\delta$")
    plane.locator_params(nbins=5)
    plane.legend(fontsize="small", loc="lower left")
    history.plot(1000 * rms, "C3o-", ms=4, label="fit")
    history.axhline(1000 * NOISE, color="0.5", ls="--", label="noise")
    history.set(xlabel="iteration", ylabel="RMS residual (ms)", ylim=(0, None))
    history.legend(frameon=False)
    figure.suptitle("Gauss-Newton with the shots held at their true places (synthetic survey)")
    return figure
