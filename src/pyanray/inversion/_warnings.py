"""What an inversion's data do not support, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyanray.errors import counted, some_of
from pyanray.inversion._barrier import layers_at_the_edge
from pyanray.inversion._gauss_newton import Solver
from pyanray.inversion._shear import jump_warnings
from pyanray.inversion._uncertainty import Uncertainty
from pyanray.models import LayeredModel
from pyanray.rocks import shale_warnings

_DOUBTS = {
    "unconstrained": "The picks do not constrain {}; such a value is no measurement.",
    "weak": "The picks only weakly resolve {}; mind the wide error bars.",
    "prior": "The prior, more than the picks, sets {}.",
    "at-bound": "A bound stops {}, so the error bar is one-sided at best.",
}
_TRADE_OFF = 0.95  # correlation


def parameter_warnings(
    solver: Solver, parameters: pd.DataFrame, correlation: pd.DataFrame
) -> Iterator[str]:
    if layers := layers_at_the_edge(solver.unknowns, solver.values):
        yield (
            f"Layer {some_of(layers)} is at the edge of the media that can exist, so its values "
            "are not to be trusted. Check the phase names and the velocities, or add priors."
        )

    labels = np.array(solver.unknowns.parameters.labels, dtype=object)
    status = np.empty(len(labels), dtype=object)
    status[solver.unknowns.parameters.table()["index"].to_numpy(dtype=int)] = parameters["status"]
    for verdict, doubt in _DOUBTS.items():
        if (status == verdict).any():
            yield doubt.format(some_of(labels[status == verdict], most=12))

    doubtful = np.isin(status, ["weak", "unconstrained"])
    linked = np.triu(np.abs(correlation.to_numpy()) > _TRADE_OFF, 1) & (
        doubtful | doubtful[:, None]
    )
    if pairs := [f"{labels[i]} with {labels[j]}" for i, j in np.argwhere(linked)]:
        yield f"These trade off against each other and cannot be told apart: {some_of(pairs)}."
    yield from _implausible_shales(solver.misfit().forward.model, parameters)


def _implausible_shales(model: LayeredModel, parameters: pd.DataFrame) -> list[str]:
    """Only what was estimated is judged."""
    names = ("epsilon", "delta", "gamma")
    ends = model.ends(*names)
    for i, name in enumerate(names):
        estimated = parameters.loc[parameters["parameter"] == name, "layer"]
        ends[~np.isin(np.arange(len(model)) + 1, estimated), :, i] = np.nan
    return shale_warnings(ends[..., 0], ends[..., 1], ends[..., 2], model.name)


def inversion_warnings(solver: Solver, uncertainty: Uncertainty) -> Iterator[str]:
    yield from jump_warnings(solver)
    yield from _depth_warnings(solver, uncertainty)
    if uncertainty.station_scatter:
        yield (
            f"Residuals repeat from source to source at the same receivers, by about "
            f"{1000 * uncertainty.station_scatter:.2g} ms. Such delays can pass for "
            "anisotropy; the error bars allow for them. Consider station_terms = true."
        )
    if uncertainty.are_correlated:
        yield (
            "The residuals are not independent: at each receiver they follow a pattern that flat "
            "layers do not explain. The error bars have been widened to allow for it."
        )
    if uncertainty.leans_on_depths.any():
        labels = np.array(solver.unknowns.parameters.labels, dtype=object)
        yield (
            "The depth prior, more than the picks, sets "
            f"{some_of(labels[uncertainty.leans_on_depths])}. "
            "The error bars allow for all starting depths being off together by depth_sigma."
        )
    yield from _coverage_warnings(solver)


def _coverage_warnings(solver: Solver) -> Iterator[str]:
    """Faults of a survey that a linearised error bar does not show."""
    events = solver.events
    if not events.project.inversion.relocate and events.moves.any():
        unplaced = counted(int(events.moves.sum()), "event")
        yield f"With relocate = false, {unplaced} had no position to hold and had to be located."
    picks, is_moving = events.misfit.picks, events.moves.all()
    if is_moving and (picks.is_p.all() or not picks.is_p.any()):
        wave, other = ("P", "S") if picks.is_p.all() else ("S", "P")
        yield (
            f"There are only {wave} picks and no shots. They say nothing of {other} velocities, "
            "and no lag of S behind P fixes the distances, so velocity, anisotropy and depth rest "
            "on the curvature of the wavefronts alone. Quite different models may fit as well."
        )


def convergence_warnings(solver: Solver) -> Iterator[str]:
    verdict = f"The inversion did not converge in {counted(solver.iterations, 'iteration')}: "
    if not solver.converged and solver.is_spent:
        yield verdict + "raise max_iterations, or free fewer parameters."
    elif not solver.converged:
        yield verdict + "no step lowers the misfit, though its gradient is not zero."


def _depth_warnings(solver: Solver, uncertainty: Uncertainty) -> Iterator[str]:
    """Depth against velocity is the classic way for a joint inversion to run away."""
    events = solver.events
    if not events.moves.any():
        return
    follow = uncertainty.follow[events.moves, 2].mean(axis=0)
    shift = float(np.sqrt(follow @ uncertainty.covariance @ follow))
    picks = events.misfit.picks
    ways = solver.positions[picks.source] - events.misfit.receivers[picks.receiver]
    distance = float(np.median(np.linalg.norm(ways, axis=1)))
    prior = "priors on the velocities" if events.misfit.depth_weight.any() else "a depth_sigma"
    remedy = f"Add shots, P and S picks, or {prior}."
    if shift > 0.02 * distance:
        size = f"by {shift:.0f} m" if shift < distance else "almost freely"
        yield (
            f"Event depths trade off against the model: all events together can shift {size} (one "
            f"sigma) with no loss of fit. {remedy}"
        )

    guided = events.moves & events.is_guided
    if guided.sum() >= 3:
        moved = float(np.median((solver.positions - events.starts)[guided, 2]))
        if abs(moved) > 0.05 * distance:
            yield (
                f"The events ended a median {abs(moved):.0f} m {'below' if moved > 0 else 'above'} "
                "their starting depths. If those were sound, depth has traded off against velocity "
                f"and the model is wrong, whatever its error bars say. {remedy}"
            )
