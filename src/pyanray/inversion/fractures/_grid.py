"""The misfit over a logarithmic grid of ZN and ZT (Yu Figure 4.8), and over strike."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyanray._types import Progress
from pyanray.inversion._normal import NormalEquations
from pyanray.inversion.fractures._problem import Problem, Trial
from pyanray.location._losses import rms
from pyanray.location._refine import refine

STRIKE_STEP = 15.0  # degrees


def search_grid(
    problem: Problem, about: Trial, nodes: int, progress: Progress
) -> tuple[pd.DataFrame, Trial]:
    """`zn, zt, dismissed, rms, cost` at the strike of a trial, and the best cell.

    Events are relocated in each cell: where they stand, they have absorbed part of the fractures.
    """
    settings, events = problem.events.project.fractures, problem.events
    sides = [np.geomspace(least, most, nodes) for least, most in (settings.zn, settings.zt)]
    cells = np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1).reshape(-1, 2)
    dismissed = cells[:, 0] > problem.max_ratio * cells[:, 1] * (1 + 1e-9)

    # The linear problem says how the station terms and the events follow the compliances.
    unknowns, values = problem.unknowns(about)
    misfit, free = unknowns.apply(problem.judge, values), np.repeat(events.moves[:, None], 3, 1)
    fit = misfit.at(about.positions, unknowns.parameters)
    reduced = NormalEquations.of(misfit, fit, unknowns, free).reduce()
    hessian = reduced.hessian + np.diag(unknowns.prior_weight)
    terms_follow = np.linalg.lstsq(hessian[2:, 2:], hessian[2:, :2], rcond=1e-10)[0]

    found, best = np.full((len(cells), 2), np.nan), replace(about, cost=np.inf)
    for done, cell in enumerate(np.flatnonzero(~dismissed)):
        progress("searching the grid", done, int((~dismissed).sum()))
        change = cells[cell] - about.compliances
        step = np.concatenate([change, -terms_follow @ change])
        misfit = unknowns.apply(problem.judge, np.concatenate([cells[cell], (values + step)[2:]]))
        moved = events.region.clip(about.positions - reduced.follow @ step)
        fit = misfit.at(np.where(free, moved, about.positions))
        if (gains := events.moves & (fit.gain > 0.05 + 0.02 * fit.cost)).any():
            fit = misfit.at(refine(misfit, fit.positions, events.region, gains, 3, 0.04, 0.1)[0])
        trial = replace(
            about, compliances=cells[cell], terms=(values + step)[2:], positions=fit.positions
        )
        trial = replace(trial, cost=float(fit.cost.sum()) + problem.prior_cost(trial))
        found[cell] = rms(fit.residual), trial.cost
        best = trial if trial.cost < best.cost else best
    table = pd.DataFrame({"zn": cells[:, 0], "zt": cells[:, 1], "dismissed": dismissed})
    return table.assign(rms=found[:, 0], cost=found[:, 1]), best


def scan_strikes(problem: Problem, about: Trial, progress: Progress) -> list[Trial]:
    """The best fractures at each strike, from the middle of the grid and within its reach."""
    settings = problem.events.project.fractures
    middle = np.sqrt([np.prod(settings.zn), np.prod(settings.zt)])
    most = settings.zn[1], settings.zt[1]
    strikes, trials = np.arange(0, 180, STRIKE_STEP), []
    for done, strike in enumerate(strikes.tolist()):
        progress("searching strikes", done, len(strikes))
        trials.append(problem.fit(replace(about, compliances=middle, strike=strike), most=most))
    return trials


def hollows(scan: list[Trial], most: int) -> list[Trial]:
    """The lowest local minima over strike."""
    cost = np.array([trial.cost for trial in scan])
    is_hollow = (cost <= np.roll(cost, 1)) & (cost <= np.roll(cost, -1))
    return [scan[i] for i in np.argsort(cost) if is_hollow[i]][:most]
