"""Forces and moment tensors, with x east, y north and z down."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.survey import as_numbers, check_positive

MOMENT = 1e6  # N m: a magnitude of about -2


def explosion(moment: float = MOMENT) -> Floats:
    """The moment tensor of an explosion: `moment`, in N m, on the diagonal.

    Parameters
    ----------
    moment : float, optional
        In N m.

    Returns
    -------
    ndarray, shape (3, 3)
        In N m.
    """
    check_positive("moment", moment)
    return moment * np.eye(3)


def double_couple(strike: float, dip: float, rake: float, moment: float = MOMENT) -> Floats:
    """The moment tensor of slip on a fault, in N m, with x east, y north and z down.

    Aki and Richards's x is north, so their tensor has x and y exchanged.

    Parameters
    ----------
    strike, dip, rake : float
        Theirs, in degrees: the fault dips to the right of its strike, and a rake of 90 is a thrust.
    moment : float, optional
        In N m.

    Returns
    -------
    ndarray, shape (3, 3)
        In N m.

    Examples
    --------
    >>> double_couple(strike=0, dip=45, rake=90, moment=1).round(9) + 0
    array([[-1.,  0.,  0.],
           [ 0.,  0.,  0.],
           [ 0.,  0.,  1.]])
    """
    check_positive("moment", moment)
    angles = as_numbers("strike, dip and rake", [strike, dip, rake], "angles in degrees")
    if angles.shape != (3,) or not np.isfinite(angles).all() or not 0 <= angles[1] <= 90:
        raise InputError(
            f"strike, dip and rake must be degrees, with a dip from 0 to 90, not {angles.tolist()}"
        )
    sin, cos = np.sin(np.radians(angles)), np.cos(np.radians(angles))
    along, right, down = np.array([[sin[0], cos[0], 0], [cos[0], -sin[0], 0], [0, 0, 1]])
    normal = sin[1] * right - cos[1] * down
    slip = cos[2] * along - sin[2] * (cos[1] * right + sin[1] * down)
    return np.asarray(moment * (np.outer(normal, slip) + np.outer(slip, normal)))


def as_mechanism(mechanism: ArrayLike) -> Floats:
    form = "a force of shape (3,) or a moment tensor of shape (3, 3)"
    values = as_numbers("mechanism", mechanism, form)
    if values.shape not in ((3,), (3, 3)):
        raise InputError(f"mechanism must be {form}, not of shape {values.shape}")
    if not 0 < (size := np.abs(values).max()) < 1e30:
        raise InputError("mechanism must be finite, and not all zero")
    if np.abs(values - values.T).max() > 1e-6 * size:
        raise InputError("a moment tensor must be symmetric")
    return values


def excitation(
    mechanism: Floats, polarisation: NDArray[Any], slowness: NDArray[Any]
) -> NDArray[Any]:
    """How strongly plane waves leave the source: g . F, or g . M p."""
    push = mechanism if mechanism.ndim == 1 else slowness @ mechanism
    return np.asarray((polarisation * push).sum(axis=-1))
