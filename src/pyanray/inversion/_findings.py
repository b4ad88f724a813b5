"""What an inversion's data do not support, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyanray._types import Bools, Floats
from pyanray.errors import Finding, counted, some_of
from pyanray.inversion._errors import Errors
from pyanray.inversion._joint import is_spent
from pyanray.inversion._setup import Setup
from pyanray.inversion._shear import naming_findings
from pyanray.models import LayeredModel
from pyanray.rocks import shale_warnings

_DOUBTS = {
    "unconstrained": "The picks do not constrain {}; such a value is no measurement.",
    "weak": "The picks only weakly resolve {}; mind the wide error bars.",
    "prior": "The prior, more than the picks, sets {}.",
    "at-bound": "A bound stops {}, so the error bar is one-sided at best.",
}
_TRADE_OFF = 0.95  # correlation
_MOSTLY = 0.5  # of a variance


def convergence_findings(setup: Setup, errors: Errors) -> Iterator[Finding]:
    fit = errors.fit
    if not fit.converged:
        verdict = f"The inversion did not converge in {counted(fit.iterations, 'iteration')}: "
        cause = "no step lowers the misfit, though its gradient is not zero."
        if is_spent(setup, fit):
            cause = "raise max_iterations, or free fewer parameters."
        yield Finding("not-converged", verdict + cause)

    remedy = 'Add priors or shots, free fewer parameters, or try method = "neighbourhood".'
    if errors.rivals:
        share = errors.uncertainty.share_of("rivals")
        yield Finding(
            "local-minimum",
            f"Other starting models lead to {counted(len(errors.rivals), 'other model')} with "
            f"about as good a fit, and with quite another {_named(setup, share >= share.max() / 2)}"
            f". The error bars have been widened by their probability. {remedy}",
        )
    elif not errors.is_confirmed:
        yield Finding(
            "local-minimum",
            "Other starting models lead to other minima, which fit worse. One that fits "
            f"better may have been missed, and would lie outside the error bars. {remedy}",
        )


def parameter_findings(
    setup: Setup, model: LayeredModel, parameters: pd.DataFrame, correlation: Floats
) -> Iterator[Finding]:
    """A parameter that layers share is named once."""
    if len(layers := parameters.loc[parameters["status"] == "unstable", "layer"].unique()):
        subject = f"Layer {layers[0]} is" if len(layers) == 1 else f"Layers {some_of(layers)} are"
        yield Finding(
            "unstable-layer",
            f"{subject} at the edge of the media that can exist, so the values there are not to "
            "be trusted. Check the phase names and the velocities, or add priors.",
        )
    if thin := setup.barrier.layers_pinched(model):
        yield Finding(
            "pinched-layer",
            f"The fit has all but closed {counted(len(thin), 'layer')} ({some_of(thin)}), so the "
            "tops and the values there are not to be trusted. Give the tops priors, or hold them.",
        )
    labels = setup.model.block.labels
    status = np.empty(len(labels), dtype=object)
    status[setup.model.parameters.table()["index"].to_numpy(dtype=int)] = parameters["status"]
    for verdict, doubt in _DOUBTS.items():
        if (status == verdict).any():
            yield Finding(f"{verdict}-parameter", doubt.format(_named(setup, status == verdict)))

    doubtful = np.isin(status, ["weak", "unconstrained"])
    linked = np.triu(np.abs(correlation) > _TRADE_OFF, 1) & (doubtful | doubtful[:, None])
    if pairs := [f"{labels[i]} with {labels[j]}" for i, j in np.argwhere(linked)]:
        message = f"These trade off against each other and cannot be told apart: {some_of(pairs)}."
        yield Finding("trade-off", message)

    names = ("epsilon", "delta", "gamma")
    ends = model.ends(*names)
    for i, name in enumerate(names):  # only what was measured is judged
        is_measured = (parameters["parameter"] == name) & (parameters["status"] != "unconstrained")
        estimated = parameters.loc[is_measured, "layer"]
        ends[~np.isin(np.arange(len(model)) + 1, estimated), :, i] = np.nan
    yield from shale_warnings(ends[..., 0], ends[..., 1], ends[..., 2], model.name)


def fit_findings(setup: Setup, errors: Errors) -> Iterator[Finding]:
    yield from naming_findings(setup, errors.fit.point)
    yield from _depth_findings(setup, errors)
    yield from _widening_findings(setup, errors)
    yield from _survey_findings(setup)


def _widening_findings(setup: Setup, errors: Errors) -> Iterator[Finding]:
    """What, besides the noise of the picks, makes the error bars as wide as they are."""
    uncertainty = errors.uncertainty
    if delay := uncertainty.shared_sigmas.get("delays"):
        yield Finding(
            "receiver-delays",
            f"Residuals repeat from source to source at the same receivers, by about "
            f"{1000 * delay:.2g} ms. Such delays can pass for anisotropy; the error bars allow "
            "for them. Consider station_terms = true.",
        )
    if _named(setup, uncertainty.share_of("clusters") > _MOSTLY):
        yield Finding(
            "correlated-residuals",
            "The residuals are not independent: at each receiver they follow a pattern that the "
            "model does not explain. The error bars have been widened to allow for it.",
        )
    if names := _named(setup, uncertainty.share_of("depths") > _MOSTLY):
        yield Finding(
            "depth-prior",
            f"The depth prior, more than the picks, sets {names}. The error bars allow for all "
            "starting depths being off together by depth_sigma.",
        )
    if names := _named(setup, uncertainty.share_of("profiles") > _MOSTLY):
        yield Finding(
            "nonlinear-errors",
            f"Distant values of {names} fit better than linearised errors would say, as happens "
            "when an event is near an interface, or when rays barely enter a layer. The error "
            "bars have been widened to reach them, and may be lopsided.",
        )


def _survey_findings(setup: Setup) -> Iterator[Finding]:
    """Weaknesses of a survey that an error bar does not show."""
    picks, moves = setup.misfit.picks, setup.misfit.moves
    if not setup.project.inversion.relocate and moves.any():
        unplaced = counted(int(moves.sum()), "event")
        message = (
            f"With relocate = false, {unplaced} had no position to hold and had to be located."
        )
        yield Finding("unplaced-events", message)
    # A wave counts by its weight: all of its picks together may be worth less than one good one.
    precision = picks.sigma**-2.0
    of_p, of_s = precision @ picks.is_p, precision @ ~picks.is_p
    if moves.all() and min(of_p, of_s) < 0.1 * precision.mean():
        wave, other = ("P", "S") if of_p > of_s else ("S", "P")
        yield Finding(
            "one-wave",
            f"There are only {wave} picks{' of any weight' * bool(of_p * of_s)} and no shots. They "
            f"say nothing of {other} velocities, and no lag of S behind P fixes the distances, so "
            "velocity, anisotropy and depth rest on the curvature of the wavefronts alone. Quite "
            "different models may fit as well.",
        )


def _depth_findings(setup: Setup, errors: Errors) -> Iterator[Finding]:
    """Depth against velocity is the classic way for a joint inversion to run away."""
    misfit, positions = setup.misfit, errors.fit.point.local
    if not misfit.moves.any():
        return
    follow = errors.uncertainty.normal.for_errors.follow[misfit.moves, 2].mean(axis=0)
    shift = float(np.sqrt(follow @ errors.uncertainty.covariance @ follow))
    source, receiver = misfit.picks.pairs[:: 1 + len(misfit.picks) // 10_000].T
    distance = np.median(np.linalg.norm(positions[source] - misfit.receivers[receiver], axis=1))
    has_prior = misfit.priors["depth_precision"].any()
    prior = "priors on the velocities" if has_prior else "a depth_sigma"
    remedy = f"Add shots, P and S picks, or {prior}."
    if shift > 0.02 * distance:
        size = f"by {shift:.0f} m" if shift < distance else "almost freely"
        yield Finding(
            "depth-trade-off",
            f"Event depths trade off against the model: all events together can shift {size} (one "
            f"sigma) with no loss of fit. {remedy}",
        )
    if setup.is_guided.sum() >= 3:
        moved = float(np.median((positions - setup.starts)[setup.is_guided, 2]))
        if abs(moved) > 0.05 * distance:
            yield Finding(
                "depths-moved",
                f"The events ended a median {abs(moved):.0f} m {'below' if moved > 0 else 'above'} "
                "their starting depths. If those were sound, depth has traded off against velocity "
                f"and the model is wrong, whatever its error bars say. {remedy}",
            )


def _named(setup: Setup, which: Bools) -> str:
    """The chosen parameters of the model, whose block comes first."""
    labels = setup.model.block.labels
    return some_of([label for label, chosen in zip(labels, which, strict=False) if chosen], 12)
