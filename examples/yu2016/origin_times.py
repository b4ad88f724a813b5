"""Figures 2.7, 2.10 and 2.11: what an estimated origin time hides, on synthetic surveys."""

import numpy as np
from matplotlib.figure import Figure
from mislocation import NOISE, SECTION, TRUTH, offset
from mislocation import project as calibration
from moveout import draw_fit
from scipy.interpolate import RectBivariateSpline

import pyanray as pa

CALIBRATION = calibration()  # P picks of 18 shots in two wells, and the isotropic model
WELL, SHOTS = CALIBRATION.receivers, CALIBRATION.sources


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
    result = pa.locate(CALIBRATION.replace(sources=SHOTS.assign(kind="event")))
    found = result.sources
    figure = Figure((10, 4.6), layout="constrained")
    section, fit = figure.subplots(1, 2)
    section.plot(WELL["x"], WELL["z"], "C2v", ms=5, label="receivers")
    section.plot([offset(SHOTS), found["offset"]], [SHOTS["z"], found["z"]], "0.7", lw=0.6)
    section.plot(offset(SHOTS), SHOTS["z"], "k*", label="shots")
    section.plot(found["offset"], found["z"], "C3o", ms=4, label="relocated")
    distance = np.hypot(found["offset"] - offset(SHOTS), found["z"] - SHOTS["z"])
    shown = found.loc[distance.sort_values().index[len(found) // 2]]  # the median one
    section.plot(shown["offset"], shown["z"], "ko", mfc="none", ms=10, label="shown in (b)")
    section.set(title="(a) Shots in the isotropic model", **SECTION)
    section.legend(frameon=False, fontsize="small", loc="lower center", ncols=2)

    draw_fit(fit, result, shown["source"], 0)
    fit.set_title(
        f"(b) {distance[shown.name]:.0f} m out, $T_0$ off by {1000 * shown['t0']:+.1f} ms"
    )
    figure.suptitle("From one well, a wrong model and a wrong place still fit (synthetic survey)")
    return figure


def figure_2_11() -> Figure:
    project = CALIBRATION
    steps = [(0.0, 0.0, pa.locate(project).rms_final)]
    for _ in range(5):
        result = pa.invert(project.replace(max_iterations=1))
        project = project.replace(model=result.model)
        steps.append((result.model.epsilon[0], result.model.delta[0], result.rms_final))
    epsilon, delta, rms = np.transpose(steps)

    epsilons, deltas = np.linspace(-0.03, 0.22, 6), np.linspace(-0.16, 0.06, 6)
    picked = project.picks["time"].to_numpy().reshape(len(SHOTS), -1)

    def mean_square(model: pa.LayeredModel) -> float:
        lag = picked - pa.trace(model, SHOTS[[*"xyz"]], WELL[[*"xyz"]]).time
        return lag.var(axis=1).mean()  # about each shot's own origin time

    # It is nearly quadratic, so a spline through a few models draws it.
    squares = [[mean_square(TRUTH.replace(epsilon=e, delta=d)) for e in epsilons] for d in deltas]
    fine = [np.linspace(axis[0], axis[-1], 150) for axis in (deltas, epsilons)]
    surface = 1000 * RectBivariateSpline(deltas, epsilons, squares)(*fine) ** 0.5
    figure = Figure((10, 4.8), layout="constrained")
    plane, history = figure.subplots(1, 2)
    image = plane.contourf(*fine[::-1], surface, 14, cmap="Blues")
    figure.colorbar(image, label="RMS residual (ms)", location="top")
    plane.plot(epsilon, delta, "C3o-", ms=4, label="iterations, from isotropy")
    bars = 2 * np.diag(result.covariance) ** 0.5
    plane.errorbar(
        epsilon[-1], delta[-1], *bars[::-1], "none", ecolor="C3", lw=0.7, label=r"$2\sigma$"
    )
    plane.plot(TRUTH.epsilon[0], TRUTH.delta[0], "kx", ms=7, label="truth")
    plane.set(xlabel=r"$\varepsilon$", ylabel=r"$\delta$")
    plane.locator_params(nbins=5)
    plane.legend(fontsize="small", loc="lower right", framealpha=1)
    history.plot(1000 * rms, "C3o-", ms=4, label="fit")
    history.axhline(1000 * NOISE, color="0.5", ls="--", label="noise")
    history.set(xlabel="iteration", ylabel="RMS residual (ms)", ylim=(0, None))
    history.legend(frameon=False)
    figure.suptitle("Gauss-Newton with the shots held at their true places (synthetic survey)")
    return figure
