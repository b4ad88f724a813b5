"""Sets of parallel fractures, by Schoenberg's linear slip."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyanray._types import Floats
from pyanray.elastic._stiffness import as_stiffness
from pyanray.elastic._thomsen import Thomsen
from pyanray.errors import InputError, ModelError, check_choice

MOST_COMPLIANT = 1e-7  # 1/Pa; softer than soil, so a larger value is in another unit

_LEAST_DENSITY = 20  # kg/m3; less is the default of 1, or in g/cm3
# Over its density, any rock has a c33 below this. In Pa, only soil slower than 180 m/s has.
_SOFT = 5e7
_FELT_BY_SOIL = 1e-9  # 1/Pa


def slip_compliance(
    zn: ArrayLike, zv: ArrayLike, zh: ArrayLike, strike: ArrayLike, dip: ArrayLike
) -> NDArray[Any]:
    """Yu Eq. 4.2 at any strike and dip, with shape (..., 6, 6). Complex arguments carry through."""
    azimuth, slope = np.broadcast_arrays(
        np.multiply(strike, np.pi / 180), np.multiply(dip, np.pi / 180)
    )
    east, north, zero = np.sin(azimuth), np.cos(azimuth), np.zeros_like(azimuth)
    along = east, north, zero
    down = north * np.cos(slope), -east * np.cos(slope), np.sin(slope)
    n = north * np.sin(slope), -east * np.sin(slope), -np.cos(slope)
    total: Any = 0
    for z, s in ((zn, n), (zv, down), (zh, along)):  # the Voigt strain of a slip along s
        shear = [n[j] * s[k] + n[k] * s[j] for j, k in ((1, 2), (0, 2), (0, 1))]
        strain = np.stack([*(n[i] * s[i] for i in range(3)), *shear], axis=-1)
        total = total + np.asarray(z)[..., None, None] * strain[..., :, None] * strain[..., None, :]
    return np.asarray(total)


def soften(stiffness: Floats, compliance: Floats) -> Floats:
    """Yu Eq. 4.1, without inverting the stiffness."""
    softer = np.linalg.solve(np.eye(6) + stiffness @ compliance, stiffness)
    return np.asarray((softer + softer.swapaxes(-1, -2)) / 2)


@dataclass(frozen=True)
class Fractures:
    """One set of fractures, with its compliances in 1/Pa.

    Parameters
    ----------
    zn : float
        The compliance normal to them, in 1/Pa.
    zt : float, optional
        The tangential compliance, in 1/Pa.
    strike : float, optional
        In degrees clockwise from north.
    dip : float, optional
        In degrees from the horizontal, to the right of the strike.
    zv, zh : float, optional
        In place of `zt`, down the dip and along the strike.

    Examples
    --------
    >>> from pyanray.elastic import Thomsen
    >>> rock = Thomsen(4000, 2000, density=2500).stiffness
    >>> add_fractures(rock, Fractures(zn=0, zt=2.5e-11, strike=0)).diagonal()[3:] / 1e9
    array([10.,  8.,  8.])
    """

    zn: float
    zt: float = 0.0
    strike: float = 0.0
    dip: float = 90.0
    zv: float | None = None
    zh: float | None = None

    def __post_init__(self) -> None:
        for name in ("zn", "zt", "zv", "zh"):
            if cause := find_bad_compliance(name, getattr(self, name) or 0.0):
                raise ModelError(cause)
        if not np.isfinite(self.strike) or not 0 <= self.dip <= 180:
            raise ModelError("fractures need a strike in degrees, and a dip from 0 to 180")

    @property
    def compliance(self) -> Floats:
        """What the set adds to the 6 by 6 compliance of any rock."""
        zv, zh = (self.zt if z is None else z for z in (self.zv, self.zh))
        return slip_compliance(self.zn, zv, zh, self.strike, self.dip)

    @classmethod
    def from_crack_density(
        cls, crack_density: float, stiffness: ArrayLike | Thomsen, strike: float = 0.0
    ) -> Self:
        """Dry, vertical, penny-shaped cracks in VTI rock of that stiffness (Gajek Eq. 25-27).

        The stiffness is in Pa, or is a `Thomsen` medium with a density.
        """
        c11, _, c33, c44, _, c66 = _in_pascals(stiffness).diagonal().tolist()
        if not 0 <= crack_density <= 1:
            raise InputError(f"a crack density is from 0 to 1, not {crack_density!r}")
        if not (c11 > c66 > 0 and c33 > c44 > 0):
            raise ModelError("cracks need a solid, whose P waves are faster than its S waves")
        return cls(
            zn=4 / 3 * crack_density / c66 * c11 / (c11 - c66),
            zv=penny_shear_compliance(crack_density, c33, c44),
            zh=penny_shear_compliance(crack_density, c11, c66),
            strike=strike,
        )

    @classmethod
    def from_spacing(
        cls, bn: float, bt: float, spacing: float, strike: float = 0.0, dip: float = 90.0
    ) -> Self:
        """From the compliances B of one fracture, in m/Pa, and the metres between: Z = B / h."""
        return cls(bn / _checked_spacing(spacing), bt / spacing, strike, dip)

    def of_one_fracture(self, spacing: float) -> tuple[float, float, float]:
        """B = Z h (Yu Eq. 4.8), in m/Pa: normal, down the dip and along the strike."""
        zn, zv, zh = (self.zt if z is None else z for z in (self.zn, self.zv, self.zh))
        return zn * _checked_spacing(spacing), zv * spacing, zh * spacing


def penny_shear_compliance(crack_density: float, p_modulus: float, s_modulus: float) -> float:
    return 16 / 3 * crack_density / s_modulus * p_modulus / (3 * p_modulus - 2 * s_modulus)


def _checked_spacing(spacing: float) -> float:
    if not 0 < spacing < np.inf:
        raise InputError(f"the spacing of fractures is a positive length, not {spacing!r}")
    return spacing


def find_bad_compliance(name: str, value: float) -> str | None:
    if not value >= 0:
        return f"{name} = {value:g} must be a compliance of 0 or more, in 1/Pa"
    if value > MOST_COMPLIANT:
        return f"{name} = {value:g} is softer than any rock; give 1/Pa, such as 1e-12"
    return None


def add_fractures(stiffness: ArrayLike | Thomsen, *sets: Fractures) -> Floats:
    """The stiffness, in Pa, of a rock of any symmetry with these sets in it.

    Parameters
    ----------
    stiffness : array_like of shape (6, 6), or Thomsen
        The rock without them, in Pa; or a medium with a density.
    *sets : Fractures
        Their compliances add.

    Returns
    -------
    ndarray, shape (6, 6)
        In Pa, with x east, y north and z down.
    """
    total = np.sum([np.zeros((6, 6)), *(each.compliance for each in sets)], axis=0)
    # Compliances that only a soil could have vouch for a soil's stiffness, and 0 suits any unit.
    is_rocklike = 0 < np.abs(total).max() < _FELT_BY_SOIL
    return soften(_in_pascals(stiffness, doubts_soft=is_rocklike), total)


def _in_pascals(medium: ArrayLike | Thomsen, doubts_soft: bool = True) -> Floats:
    """Compliances are in 1/Pa, so a stiffness over density would give nonsense."""
    if isinstance(medium, Thomsen):
        if medium.density < _LEAST_DENSITY:
            raise ModelError(f"fractures need a density in kg/m3, not {medium.density:g}")
        return medium.stiffness
    stiffness = as_stiffness(medium)
    if doubts_soft and (c33 := stiffness[..., 2, 2].min(initial=np.inf)) < _SOFT:
        raise ModelError(
            f"fractures need a stiffness in Pa, but c33 = {c33:.3g} is softer than any rock; give "
            "the medium a density in kg/m3. If it is that soft, pass the Thomsen medium itself"
        )
    return stiffness


def dry_compliance_ratio(poisson: ArrayLike, model: str = "penny") -> Floats:
    """ZN/ZT of dry fractures in isotropic rock: its upper limit, as liquid lowers it toward 0.

    Parameters
    ----------
    poisson : array_like
        Poisson's ratio, above -1 and at most 0.5.
    model : {"penny", "contacts"}, optional
        Open cracks (Yu Eq. 4.3), or faces that touch in places (Eq. 4.4).

    Returns
    -------
    ndarray
        With the shape of `poisson`.

    Examples
    --------
    >>> dry_compliance_ratio(0.25), dry_compliance_ratio(0.0, "contacts")
    (array(0.875), array(1.))
    """
    check_choice("fracture model", model, ("penny", "contacts"))
    ratio = np.asarray(poisson, dtype=float)
    if not ((ratio > -1) & (ratio <= 0.5)).all():
        raise InputError("Poisson's ratio must be above -1 and at most 0.5")
    return np.asarray(1 - ratio / 2 if model == "penny" else (1 - ratio) / (1 - ratio / 2))
