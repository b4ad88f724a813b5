"""What laboratory measurements lead one to expect of a shale (Yu section 3.3)."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import Finding, InputError

# Yu Table 3.2, after a first row for a rock with no clay, which has no fabric (section 3.3.2).
_CLAY, _EPSILON, _GAMMA = np.transpose(
    [(0.0, 0.0, 0.0), (0.35, 0.2, 0.2), (0.45, 0.3, 0.3), (0.65, 0.4, 0.5)]
)
MOST_CLAY = float(_CLAY[-1])
CLAY_SIGMA = 0.1  # the step to which the table is rounded

# Yu's rules are in words. These limits are ours, and wide, so that a flag is worth reading.
_LEAST, _MOST = -0.05, 1.0  # of epsilon and gamma
_LEAST_DELTA, _MOST_DELTA = -0.25, 0.4
_DELTA_OVER_EPSILON = 0.15
_MISMATCH_RATIO, _MISMATCH_MARGIN = 2.5, 0.15


def clay_anisotropy(fraction: ArrayLike) -> tuple[Floats, Floats]:
    """Rough epsilon and gamma from the volume fraction of clay plus kerogen (Yu Table 3.2).

    They are linear between the table's rows, fall to 0 with no clay, and are constant above
    its last row, 0.65. NaN gives NaN.

    Parameters
    ----------
    fraction : array_like
        From 0 to 1.

    Returns
    -------
    epsilon, gamma : ndarray
        With the shape of `fraction`.

    Examples
    --------
    >>> clay_anisotropy([0.35, 0.55])
    (array([0.2 , 0.35]), array([0.2, 0.4]))
    """
    clay = np.asarray(fraction, dtype=float)
    for value in clay[(clay < 0) | (clay > 1)]:
        raise InputError(f"clay plus kerogen is a fraction from 0 to 1, not {value:g}")
    return np.interp(clay, _CLAY, _EPSILON), np.interp(clay, _CLAY, _GAMMA)


def shale_warnings(
    epsilon: ArrayLike, delta: ArrayLike, gamma: ArrayLike, names: Sequence[str] = ()
) -> list[Finding]:
    """A warning for each layer that is implausible for shale (Yu sections 3.3.3 and 3.5).

    Parameters
    ----------
    epsilon, delta, gamma : array_like
        A value for each layer, or a row of them, such as at its top and bottom. NaN is not judged:
        give it for a parameter that was not estimated.
    names : sequence of str, optional
        The layers', for the messages.

    Returns
    -------
    list of str
        Each has the `code` `implausible-shale`. Layers with the very same objection share one.

    Examples
    --------
    >>> shale_warnings([0.3, 0.2], 0.1, [0.4, -0.2])  # doctest: +ELLIPSIS
    ['Layer 2 is implausible for shale: gamma = -0.20, but horizontal SH is ...']
    """
    try:
        columns = [np.atleast_1d(np.asarray(p, dtype=float)).T for p in (epsilon, delta, gamma)]
        layers = np.array(np.broadcast_arrays(*columns)).T
    except (TypeError, ValueError):
        raise InputError("epsilon, delta and gamma must each have a value for each layer") from None
    flagged: dict[str, list[str]] = {}
    for i, layer in enumerate(layers):
        if reasons := max((list(_objections(*at)) for at in layer.reshape(-1, 3)), key=len):
            name = f" ({names[i]})" if i < len(names) and names[i] else ""
            flagged.setdefault("; ".join(reasons), []).append(f"{i + 1}{name}")
    return [_implausible(labels, reasons) for reasons, labels in flagged.items()]


def _implausible(labels: list[str], reasons: str) -> Finding:
    *others, last = labels
    if others:
        subject = f"Layers {', '.join(others)} and {last} are"
        check = "If they are shales, check their"
    else:
        subject, check = f"Layer {last} is", "If it is a shale, check its"
    return Finding(
        "implausible-shale",
        f"{subject} implausible for shale: {reasons}. {check} picks and vertical velocities, or "
        "add priors.",
    )


def _objections(epsilon: float, delta: float, gamma: float) -> Iterator[str]:
    for name, value, wave in (("epsilon", epsilon, "P"), ("gamma", gamma, "SH")):
        if value < _LEAST:
            yield f"{name} = {value:.2f}, but horizontal {wave} is almost always the faster"
        elif value > _MOST:
            yield f"{name} = {value:.2f} is nearer to a clay crystal than to a rock"
    if delta < _LEAST_DELTA or delta > _MOST_DELTA:
        yield f"delta = {delta:.2f}, but in shales it stays near 0"
    elif delta > np.maximum(epsilon, 0) + _DELTA_OVER_EPSILON:
        yield f"delta = {delta:.2f} is well above epsilon = {epsilon:.2f}, but is seldom the larger"
    weaker, stronger = np.minimum(epsilon, gamma), np.maximum(epsilon, gamma)
    if weaker >= _LEAST and stronger > _MISMATCH_RATIO * max(weaker, 0) + _MISMATCH_MARGIN:
        yield f"epsilon = {epsilon:.2f} and gamma = {gamma:.2f}, but the two rise together"
