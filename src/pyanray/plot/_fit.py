"""How well a result fits its picks."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pyanray._estimation import rms, scatter
from pyanray.inversion import InversionResult
from pyanray.location import LocationResult
from pyanray.plot._style import BLUE, GREY, ORANGE, PHASE_COLOURS, axes_or_current


def misfit(result: InversionResult, ax: Axes | None = None) -> Axes:
    """The residuals' size at each iteration.

    Parameters
    ----------
    result : InversionResult
        Such as `invert` returns.
    ax : Axes, optional
        To draw on; by default the current one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = axes_or_current(ax)
    ax.plot(1000 * result.history["rms"], "o-", color=BLUE, ms=4, label="RMS")
    ax.plot(1000 * result.history["scatter"], "s-", color=ORANGE, ms=3, label="robust scatter")
    sigma = 1000 * np.median(result.project.survey.picks.sigma)
    ax.axhline(sigma, color=GREY, ls="--", lw=1, label="stated sigma")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="iteration", ylabel="residual (ms)", ylim=(0, None))
    ax.legend(frameon=False)
    return ax


def residuals(result: LocationResult, ax: Axes | None = None) -> Axes:
    """A histogram for each phase. The legend counts the outliers beyond the axis.

    Parameters
    ----------
    result : LocationResult
        Such as `locate` or `invert` returns.
    ax : Axes, optional
        To draw on; by default the current one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = axes_or_current(ax)
    table = result.residuals
    residual = table["residual"].to_numpy()
    exists = ~np.isnan(residual)
    by_phase = {
        p: 1000 * residual[exists & (table["phase"] == p).to_numpy()] for p in PHASE_COLOURS
    }
    by_phase = {phase: values for phase, values in by_phase.items() if len(values)}
    reach = 5 * max([scatter(values) for values in by_phase.values()] + [1e-6])
    bins = np.linspace(-reach, reach, 2 * int(np.clip(len(table) ** 0.5 / 2, 8, 30)))
    for phase, values in by_phase.items():
        beyond = int((np.abs(values) > reach).sum())
        label = f"{phase}: RMS {rms(values):.3g} ms" + (f", {beyond} beyond" if beyond else "")
        ax.stairs(*np.histogram(values, bins), color=PHASE_COLOURS[phase], lw=1.5, label=label)
    ax.axvline(0, color=GREY, lw=0.6)
    ax.margins(y=0.1 + 0.1 * len(by_phase))
    ax.set(xlabel="observed minus predicted (ms)", ylabel="picks")
    if by_phase:
        ax.legend(frameon=False, loc="upper right")
    return ax


def correlation(result: InversionResult, ax: Axes | None = None) -> Axes:
    """The correlation of the parameters' errors. Strong colours mark trade-offs.

    Parameters
    ----------
    result : InversionResult
        Such as `invert` returns.
    ax : Axes, optional
        To draw on; by default the current one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    ax = axes_or_current(ax)
    image = ax.imshow(result.correlation.to_numpy(), cmap="RdBu_r", vmin=-1, vmax=1)
    ticks = np.arange(0, len(result.correlation), 1 + len(result.correlation) // 32)
    ax.set_xticks(ticks, result.correlation.columns[ticks], rotation=90)
    ax.set_yticks(ticks, result.correlation.index[ticks])
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.8)
    return ax
