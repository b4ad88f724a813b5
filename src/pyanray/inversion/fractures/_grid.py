"""The misfit over a logarithmic grid of ZN and ZT (Yu Figure 4.8), and over strike."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyanray._estimation import State
from pyanray._types import Progress
from pyanray.inversion.fractures._problem import FractureProblem, Trial

STRIKE_STEP = 15.0  # degrees


def search_grid(
    problem: FractureProblem, about: Trial, nodes: int, progress: Progress
) -> tuple[pd.DataFrame, Trial]:
    """`zn, zt, dismissed, rms, cost` at the strike of a trial, and the best cell.

    Events are relocated in each cell: where they stand, they have absorbed part of the fractures.
    """
    settings = problem.setup.project.fractures
    sides = [np.geomspace(least, most, nodes) for least, most in (settings.zn, settings.zt)]
    cells = np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1).reshape(-1, 2)
    dismissed = cells[:, 0] > problem.max_ratio * cells[:, 1] * (1 + 1e-9)

    # The linear problem says how the station terms and the events follow the compliances.
    setup, posed, point = problem.posed(about)
    reduced = posed.linearise(point).for_errors
    hessian = reduced.hessian + posed.unknowns.prior_precision
    terms_follow = np.linalg.lstsq(hessian[2:, 2:], hessian[2:, :2], rcond=1e-10)[0]

    found, best = np.full((len(cells), 2), np.nan), replace(about, cost=np.inf)
    for done, cell in enumerate(np.flatnonzero(~dismissed)):
        progress("searching the grid", done, int((~dismissed).sum()))
        change = cells[cell] - about.compliances
        step = np.concatenate([change, -terms_follow @ change])
        values = np.concatenate([cells[cell], (point.values + step)[2:]])
        state = State(posed.unknowns, values, point.local - reduced.follow @ step)
        fits = setup.misfit_at(state).descend(state.local, max_steps=4, tolerance=1.0)
        cost = posed.with_fits(state, fits).cost
        trial = replace(
            about, compliances=cells[cell], terms=values[2:], positions=fits.position, cost=cost
        )
        found[cell] = np.average(fits.rms**2, weights=setup.misfit.picks.counts) ** 0.5, cost
        best = trial if trial.cost < best.cost else best
    table = pd.DataFrame({"zn": cells[:, 0], "zt": cells[:, 1], "dismissed": dismissed})
    return table.assign(rms=found[:, 0], cost=found[:, 1]), best


def scan_strikes(problem: FractureProblem, about: Trial, progress: Progress) -> list[Trial]:
    """The best fractures at each strike, from the middle of the grid and within its reach."""
    settings = problem.setup.project.fractures
    middle = np.sqrt([np.prod(settings.zn), np.prod(settings.zt)])
    most = settings.zn[1], settings.zt[1]
    strikes, trials = np.arange(0, 180, STRIKE_STEP), []
    for done, strike in enumerate(strikes.tolist()):
        progress("searching strikes", done, len(strikes))
        trials.append(problem.fit(replace(about, compliances=middle, strike=strike), most=most))
    return trials


def local_minima(scan: list[Trial], most: int) -> list[Trial]:
    """The lowest, over strike."""
    cost = np.array([trial.cost for trial in scan])
    is_minimum = (cost <= np.roll(cost, 1)) & (cost <= np.roll(cost, -1))
    return [scan[i] for i in np.argsort(cost) if is_minimum[i]][:most]


def mirrored(problem: FractureProblem, trial: Trial) -> Trial:
    """The same fractures, reflected in the rays' mean direction: a narrow fan confuses the two."""
    picks, receivers = problem.setup.misfit.picks, problem.setup.misfit.receivers
    east, north, _ = (trial.positions[picks.source] - receivers[picks.receiver]).T
    twice_the_azimuth = np.angle(((north + 1j * east) ** 2).sum(), deg=True)
    return replace(trial, strike=float(twice_the_azimuth - trial.strike) % 180)
