"""A fracture's reflection and transmission coefficients."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pyanray.errors import InputError
from pyanray.plot._style import PHASE_COLOURS, axes_or_current
from pyanray.waveforms.modelling import SlipCoefficients


def slip_coefficients(
    coefficients: SlipCoefficients,
    against: ArrayLike | None = None,
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Their moduli against the angle or the frequency, whichever varies.

    Parameters
    ----------
    coefficients : SlipCoefficients
        One row of them, from `waveforms.slip_coefficients`.
    against : array_like, optional
        Another abscissa, such as the compliance.
    label : str, optional
        Of the abscissa.
    ax : Axes, optional
        To draw on; by default the current one.

    Returns
    -------
    Axes
        The one that was drawn on.
    """
    shape = coefficients.angle.shape
    if len(shape) != 1:
        raise InputError(f"only one row of coefficients can be drawn, not shape {shape}")
    if against is None:
        if np.ptp(coefficients.angle):
            against, label = coefficients.angle, label or "angle of incidence (degrees)"
        elif np.ptp(coefficients.frequency):
            against, label = coefficients.frequency, label or "frequency (Hz)"
        else:
            raise InputError("neither the angle nor the frequency varies; give against what does")
    if np.shape(against) != shape:
        raise InputError(f"against must have shape {shape}, not {np.shape(against)}")
    ax = axes_or_current(ax)
    for side, dashes, width in (("transmitted", "-", 1.2), ("reflected", "--", 2.2)):
        for wave, values in getattr(coefficients, side).items():
            name, colour = f"{coefficients.wave} to {wave}, {side}", PHASE_COLOURS[wave]
            ax.plot(against, np.abs(values), dashes, color=colour, lw=width, label=name)
    ax.set(xlabel=label, ylabel="amplitude over the incident wave's", ylim=(0, None))
    ax.margins(x=0)
    ax.legend(frameon=False, fontsize="small")
    return ax
