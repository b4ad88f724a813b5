"""Parallel layers whose parameters are constant or linear in depth."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._types import Bools, Floats, Ints
from pyanray.elastic import (
    STIFFNESSES,
    THOMSEN_PARAMETERS,
    Thomsen,
    find_instability,
    from_triangle,
    rotate,
    soften,
    tilt_rotation,
)
from pyanray.errors import ModelError, check_choice, layer_error, suggest
from pyanray.models._dip import DIP_COLUMNS, Dip, values_for_the_stack
from pyanray.models._fracture_sets import (
    COMPLIANCES,
    FRACTURE_ANGLES,
    compliance_ends,
    find_bad_fractures,
    names_fractures,
)
from pyanray.models._stiffness import find_bad_stiffness, has_mirror_plane, nearest_thomsen

USUAL_DENSITY = 2500.0  # kg/m3, for a model that has none; it cancels from every velocity

_GRADED = (*THOMSEN_PARAMETERS, "density")
_TILT = ("tilt", "tilt_azimuth")
MAY_VARY_WITH_DEPTH = (*_GRADED, *STIFFNESSES, *COMPLIANCES)
_BOTTOMS = tuple(f"{name}_bottom" for name in MAY_VARY_WITH_DEPTH)
_THOMSEN_COLUMNS = {*THOMSEN_PARAMETERS, *_BOTTOMS[: len(THOMSEN_PARAMETERS)]}
_OPTIONAL = (*_TILT, *COMPLIANCES, *FRACTURE_ANGLES, *STIFFNESSES, *_BOTTOMS, *DIP_COLUMNS)

# Outside these, in m/s, a velocity is in some other unit.
SLOWEST_P, SLOWEST_S, FASTEST_SPEED = 30.0, 10.0, 20_000.0

_MOST_LAYERS = 5000  # the kernel's set-up grows as their square

# The ends of a gradient can be stable and its middle not.
CHECKED_FRACTIONS = np.linspace(0, 1, 17)


class LayeredModel:
    """A stack of parallel layers, in SI units with depth positive down. It cannot be changed.

    Each argument is one value for all layers or a value for each. The first layer goes on upward
    with its top values, and the last is a half-space.

    Parameters
    ----------
    top : array_like
        The depth of each layer's top, in metres.
    vp0, vs0 : array_like, optional
        Velocities along the symmetry axis, in m/s. `vs0` is 0 in a fluid.
    epsilon, delta, gamma : array_like, optional
        Thomsen's parameters.
    density : array_like, optional
        In kg/m3. Only amplitudes, stiffnesses and fractures need it.
    name : array_like of str, optional
        By which settings and plots may call a layer.
    **more : array_like
        Any other of `COLUMNS`. `NAME_bottom` makes a parameter linear in depth down to the next
        top; None or NaN leaves it constant.

        `tilt` leans a layer's downward axis from the vertical toward `tilt_azimuth`, in degrees. In
        a layer with any of `c11 ... c66` (Pa; the rest are 0) and a density, those replace the
        Thomsen parameters, which then hold the nearest VTI medium.

        `zn`, `zt` (1/Pa) and `fracture_strike` (degrees) add vertical fractures to that rock, as
        for `elastic.Fractures`; so may `zv`, `zh` and `fracture_dip`, and `zn2` and so on for more
        sets.

        `dip` and `dip_azimuth` (degrees) make all the beds deepen toward that azimuth. Each `top`
        is then a vertical depth at (`top_x`, `top_y`), and so is the depth that a method takes.
        These four have one value for the stack. The symmetry axis is normal to the beds, and
        `tilt`, stiffnesses and fractures are measured in the beds' frame.

    Raises
    ------
    InputError
        If a layer cannot exist, or the tops are out of order.

    Examples
    --------
    >>> model = LayeredModel([0, 400], [2500, 3900], [1300, 2200], vp0_bottom=[3600, None])
    >>> model.profile("vp0", [-50, 200, 400])
    array([2500., 3050., 3900.])
    """

    COLUMNS = ("top", *_GRADED, "name", *_OPTIONAL)

    top: Floats
    vp0: Floats
    vs0: Floats
    epsilon: Floats
    delta: Floats
    gamma: Floats
    density: Floats
    tilt: Floats
    tilt_azimuth: Floats
    zn: Floats
    zt: Floats
    fracture_strike: Floats
    dip: float
    dip_azimuth: float
    top_x: float
    top_y: float
    name: tuple[str, ...]
    _by_stiffness: Bools
    _is_vti: bool
    _columns: dict[str, Any]

    def __init__(
        self,
        top: ArrayLike,
        vp0: ArrayLike | None = None,
        vs0: ArrayLike | None = None,
        epsilon: ArrayLike = 0.0,
        delta: ArrayLike = 0.0,
        gamma: ArrayLike = 0.0,
        density: ArrayLike | None = None,
        name: ArrayLike | None = None,
        **more: Any,
    ) -> None:
        for key in more.keys() - set(_OPTIONAL):
            raise ModelError(f"a model has no column {key!r}; {suggest(key, self.COLUMNS)}")
        n = np.size(top)
        if n == 0:
            raise ModelError("a model needs at least one layer")
        if n > _MOST_LAYERS:
            limit = f"{n:,} layers are over the limit of {_MOST_LAYERS:,}"
            raise ModelError(f"{limit}; average them, as model-from-log does")
        given = dict(
            zip(self.COLUMNS, (top, vp0, vs0, epsilon, delta, gamma, density), strict=False)
        )
        columns: dict[str, Any] = dict.fromkeys(_OPTIONAL, _per_layer("", None, n))
        columns |= {key: _per_layer(key, value, n) for key, value in (given | more).items()}
        names = _per_layer("name", name, n, dtype=object)
        columns["name"] = tuple("" if pd.isna(text) else str(text) for text in names)
        columns |= {
            key: _per_layer(key, np.nan_to_num(columns[key], posinf=np.inf), n) for key in _TILT
        }
        stack = values_for_the_stack(columns, columns["name"])
        columns |= {key: _per_layer(key, value, n) for key, value in stack.items()}
        self.__dict__.update(columns | stack, _columns=columns)
        self._adopt_stiffnesses()
        self._check_structure()
        self._check_media()
        for layer, cause in find_bad_fractures(columns):
            raise layer_error(layer + 1, cause, self.name[layer])

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError(f"a model cannot be changed; use model.replace({key}=...)")

    def __len__(self) -> int:
        return len(self.top)

    def __repr__(self) -> str:
        return f"LayeredModel\n{self.to_frame().to_string()}"

    def __eq__(self, other: object) -> bool:
        return type(other) is LayeredModel and bool(self.to_frame().equals(other.to_frame()))

    def replace(self, **changes: Any) -> Self:
        """A copy with some columns changed."""
        if changes.keys() <= _THOMSEN_COLUMNS and self._is_plain:
            return self._with_thomsen(changes)
        return type(self)(**(self._columns | changes))

    @cached_property
    def _is_plain(self) -> bool:
        """Whether no other column, and no check of one, depends on Thomsen's parameters."""
        is_mixed = self._by_stiffness.any() or names_fractures(self._columns).any()
        return type(self) is LayeredModel and not is_mixed

    def _with_thomsen(self, changes: dict[str, Any]) -> Self:
        """Only what has changed is checked again, since an inversion makes one at every trial."""
        new = {key: _per_layer(key, value, len(self)) for key, value in changes.items()}
        model = self._unchecked_copy(new)
        model.__dict__.update(new, _is_plain=True, is_fractured=self.is_fractured)
        model._check_half_space(THOMSEN_PARAMETERS)
        model._check_media()
        return model

    def _unchecked_copy(self, columns: dict[str, Any]) -> Self:
        """With some columns changed. The caller sets the attributes of the same names."""
        model = object.__new__(type(self))
        kept = {key: self.__dict__[key] for key in (*self.COLUMNS, "_by_stiffness", "_is_vti")}
        model.__dict__.update(kept, _columns=self._columns | columns)
        return model

    @classmethod
    def from_frame(cls, table: pd.DataFrame) -> Self:
        """From a table with the columns of a model file. Blank Thomsen parameters are 0."""
        for key in ("top",) if table.columns.isin(STIFFNESSES).any() else ("top", "vp0", "vs0"):
            if key not in table:
                raise ModelError(f"the column {key!r} is missing")
        by_stiffness = table.filter(STIFFNESSES).notna().any(axis=1).to_numpy()
        for key in table.filter(_BOTTOMS[: len(THOMSEN_PARAMETERS)]):
            for row in np.flatnonzero(by_stiffness & table[key].notna().to_numpy()):
                cause = f"{key} has no meaning beside c11 ... c66; use c33_bottom and the like"
                raise layer_error(int(row) + 1, cause)
        table = table.fillna({"epsilon": 0.0, "delta": 0.0, "gamma": 0.0})
        return cls(**{str(key): table[key].to_numpy() for key in table})

    def to_frame(self) -> pd.DataFrame:
        """A row for each layer, without the columns that are wholly blank."""
        table = pd.DataFrame({key: self._columns[key] for key in self.COLUMNS})
        derived = [key for key in table if key.removesuffix("_bottom") in THOMSEN_PARAMETERS]
        table.loc[self._by_stiffness, derived] = np.nan
        unused = [*(() if any(self.name) else ["name"]), *(() if self.tilt.any() else _TILT)]
        unused += ["dip"] * (not self.dip)
        return table.drop(columns=unused).dropna(axis=1, how="all")

    @property
    def is_thomsen(self) -> Bools:
        """For each layer, whether its Thomsen parameters are what defines it."""
        return ~(self._by_stiffness | self._has_grid)

    @property
    def _has_grid(self) -> Bools:
        return np.zeros(len(self), bool)

    @cached_property
    def is_flat_vti(self) -> bool:
        """Whether every layer is flat and VTI, with any gradient linear in Thomsen's parameters."""
        return self._is_vti and not (self.dip or self.tilt.any() or self.is_fractured.any())

    @cached_property
    def is_flat_monoclinic(self) -> bool:
        """Whether it is flat, with no tilt, and each layer is its own mirror image in depth."""
        matrices = self.stiffness_ends(), self.compliance_ends()
        return not (self.dip or self.tilt.any()) and all(map(has_mirror_plane, matrices))

    @property
    def _has_parallel_beds(self) -> bool:
        """Whether the layered engine traces it, so that rays are quick and include head waves."""
        return True

    @cached_property
    def _dip(self) -> Dip:
        values = (getattr(self, key) for key in DIP_COLUMNS)
        return Dip(*(0.0 if np.isnan(value) else value for value in values))

    @property
    def _beds(self) -> Dip:
        """The frame of `_in_beds`."""
        return self._dip

    @property
    def _in_beds(self) -> "LayeredModel":
        """The model in the frame of its beds, where they are flat. The engines trace this."""
        return self._without_dip if self.dip else self

    @cached_property
    def _without_dip(self) -> "LayeredModel":
        # A copy that is not checked again, since an inversion makes one at every trial.
        flat = self._unchecked_copy({"dip": _per_layer("dip", 0, len(self))})
        flat.__dict__["dip"] = 0.0
        return flat

    def tops_at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The depth of each top under places on the map, with the layers along the last axis."""
        return np.asarray(self.top + self._dip.drop(x, y)[..., None])

    @cached_property
    def is_fractured(self) -> Bools:
        """For each layer, whether it has fractures of any compliance above 0."""
        if not (named := names_fractures(self._columns)).any():
            return named
        return np.asarray(self.compliance_ends().any(axis=(1, 2, 3)))

    def compliance_ends(self) -> Floats:
        """What the fractures add, in 1/Pa, with shape (layer, top or bottom, 6, 6)."""
        return compliance_ends(self._columns)

    def moduli_ends(self) -> Floats:
        """Stiffness over density in x, y and z, with tilt, fractures and dip; shaped as above."""
        density = np.nan_to_num(self.ends("density"), nan=1.0)[..., None]
        moduli, thomsen = self.stiffness_ends() / density, self.ends(*THOMSEN_PARAMETERS)
        for layer in np.flatnonzero(~self._by_stiffness):
            moduli[layer] = [Thomsen(*values).stiffness for values in thomsen[layer]]
        for layer in np.flatnonzero(self.tilt):
            rotation = tilt_rotation(self.tilt[layer], self.tilt_azimuth[layer])
            moduli[layer] = rotate(moduli[layer], rotation)
        moduli = soften(moduli, density * self.compliance_ends())
        return rotate(moduli, self._dip.axes) if self.dip else moduli

    def stiffness_ends(self) -> Floats:
        """The given c11 ... c66, before any tilt, with shape (layer, top or bottom, 6, 6)."""
        return from_triangle(np.nan_to_num(self.ends(*STIFFNESSES), posinf=np.inf, neginf=-np.inf))

    def nearest_flat_vti(self) -> "LayeredModel":
        """A stand-in for rough work, with flat interfaces and media averaged over azimuth."""
        ends = self.ends(*THOMSEN_PARAMETERS)
        moduli = self._in_beds.moduli_ends()
        for layer in np.flatnonzero((self.tilt != 0) | self.is_fractured):
            ends[layer] = [nearest_thomsen(face)[0] for face in moduli[layer]]
        bottoms = dict(zip(_BOTTOMS, ends[:, 1].T, strict=False))
        return LayeredModel(self.top, *ends[:, 0].T, **bottoms)

    def _nearest_vti(self) -> "LayeredModel":
        """As `nearest_flat_vti`, but in the frame of the beds, which keep their dip."""
        if not self._beds.angle:
            return self.nearest_flat_vti()
        dip: dict[str, Any] = dict(zip(DIP_COLUMNS, self._beds, strict=True))
        return self._in_beds.nearest_flat_vti().replace(**dip)

    def has_gradient(self, parameter: str) -> Bools:
        """For each layer, whether the parameter has a bottom value of its own."""
        check_choice("parameter", parameter, MAY_VARY_WITH_DEPTH)
        graded: Bools = ~np.isnan(self._columns[f"{parameter}_bottom"])
        return graded

    def ends(self, *parameters: str) -> Floats:
        """Values at the faces of each layer, with shape (layer, top or bottom, parameter)."""
        values = np.empty((len(self), 2, len(parameters)))
        for i, parameter in enumerate(parameters):
            check_choice("parameter", parameter, MAY_VARY_WITH_DEPTH)
            values[:, 0, i] = self._columns[parameter]
            values[:, 1, i] = self._columns[f"{parameter}_bottom"]
        np.copyto(values[:, 1], values[:, 0], where=np.isnan(values[:, 1]))
        return values

    def layer_at(self, depth: ArrayLike) -> Ints:
        """The layer, from 0, at each depth. An interface belongs to the layer below."""
        return np.maximum(np.searchsorted(self.top, np.asarray(depth), side="right") - 1, 0)

    def profile(self, parameter: str, depth: ArrayLike) -> Floats:
        """One parameter at the given depths."""
        layer = self.layer_at(depth)
        thickness = np.append(np.diff(self.top), np.inf)[layer]
        fraction = np.maximum((np.asarray(depth) - self.top[layer]) / thickness, 0)
        at_top, at_bottom = self.ends(parameter)[:, :, 0].T
        values: Floats = at_top[layer] + fraction * (at_bottom - at_top)[layer]
        return values

    def medium_at(self, depth: float) -> Thomsen:
        """The (nearest) VTI medium at one depth; density-normalised if no density is given."""
        values = [float(self.profile(parameter, depth)) for parameter in _GRADED]
        return Thomsen(*np.nan_to_num(values, nan=1.0).tolist())

    @cached_property
    def may_triplicate(self) -> bool:
        """False if SV is well short of triplicating everywhere, which takes |sigma| near 1/2."""
        vp0, vs0, epsilon, delta = self.ends("vp0", "vs0", "epsilon", "delta").T
        return bool((vp0**2 * np.abs(epsilon - delta) > 0.3 * vs0**2).any())

    def _refuse(self, where: Bools, cause: str, *values: Floats) -> None:
        if where.any():
            i = int(where.argmax())
            raise layer_error(i + 1, cause.format(*(v[i] for v in values)), self.name[i])

    def _adopt_stiffnesses(self) -> None:
        """Checks the layers that are given by stiffness, and fills in their Thomsen parameters."""
        by_stiffness = np.asarray(
            ~np.isnan([self._columns[key] for key in STIFFNESSES]).all(axis=0)
        )
        self.__dict__.update(_by_stiffness=by_stiffness, _is_vti=True)
        stray = ~np.isnan([self._columns[f"{key}_bottom"] for key in STIFFNESSES]).all(axis=0)
        self._refuse(stray & ~by_stiffness, "a stiffness has a bottom value but none at the top")
        if not by_stiffness.any():
            return
        self._refuse(by_stiffness & ~(self.density > 0), "c11 ... c66 need a density")
        thomsen, stiffness = self.ends(*THOMSEN_PARAMETERS), self.stiffness_ends()
        graded = np.column_stack([self.has_gradient(key) for key in THOMSEN_PARAMETERS])
        for layer in np.flatnonzero(by_stiffness):
            moduli = stiffness[layer] / self.ends("density")[layer, :, :, None]
            if cause := find_bad_stiffness(moduli):
                raise layer_error(int(layer) + 1, cause, self.name[layer])
            (top, is_exact), (bottom, _) = map(nearest_thomsen, moduli)
            thomsen[layer], graded[layer] = (top, bottom), (moduli[0] != moduli[1]).any()
            # Linear stiffnesses are not linear Thomsen parameters.
            self.__dict__["_is_vti"] &= is_exact and not graded[layer].any()
            if layer == len(self) - 1 and graded[layer].any():
                cause = "the last layer is a half-space, so it has no gradient; add one beneath it"
                raise layer_error(len(self), cause, self.name[layer])
        for i, key in enumerate(THOMSEN_PARAMETERS):
            bottom = np.where(graded[:, i], thomsen[:, 1, i], np.nan)
            for name, values in ((key, thomsen[:, 0, i]), (f"{key}_bottom", bottom)):
                self._columns[name] = self.__dict__[name] = _per_layer(name, values, len(self))

    def _check_structure(self) -> None:
        self._refuse(~(np.abs(self.top) < 1e9), "top must be a depth in metres, not {:g}", self.top)
        for key in _TILT:
            angle = self._columns[key]
            self._refuse(~(np.abs(angle) <= 360), f"{key} = {{:g}} is no angle in degrees", angle)
        above = np.append(-np.inf, self.top[:-1])
        self._refuse(
            self.top <= above,
            "top = {:g} is not below the previous top, {:g}; tops are depths, positive down",
            self.top,
            above,
        )
        self._check_half_space((*_GRADED, *COMPLIANCES))

    def _check_half_space(self, parameters: tuple[str, ...]) -> None:
        for key in parameters:
            at_bottom = self._columns[f"{key}_bottom"][-1]
            if not np.isnan(at_bottom) and at_bottom != self._columns[key][-1]:
                cause = f"the last layer is a half-space, so it has no {key}_bottom"
                raise layer_error(len(self), f"{cause}; add a layer beneath it", self.name[-1])

    def _check_media(self) -> None:
        ends = self.ends(*THOMSEN_PARAMETERS)
        is_graded = not np.isnan([self._columns[f"{key}_bottom"] for key in _GRADED]).all()
        for face, suffix in enumerate(("", "_bottom") if is_graded else ("",)):
            for i, (name, slowest) in enumerate([("vp0", SLOWEST_P), ("vs0", SLOWEST_S)]):
                speed, label = ends[:, face, i], name + suffix
                in_km = f"{label} = {{:g}} is evidently in km/s; give m/s, or head the column "
                self._refuse((speed > 0) & (speed < slowest), in_km + f"'{label} (km/s)'", speed)
                too_fast = f"{label} = {{:g}} is faster than any rock; give m/s"
                self._refuse(speed > FASTEST_SPEED, too_fast, speed)
            density = self.ends("density")[:, face, 0]
            self._refuse(
                (density < 20) | (density > 25_000),
                f"density{suffix} = {{:g}} is not in kg/m3; for g/cm3, head the column "
                f"'density{suffix} (g/cm3)'",
                density,
            )
            if fault := find_instability(ends[:, face]):
                place = "at its bottom, " if face else ""
                raise layer_error(fault[0] + 1, place + fault[1], self.name[fault[0]])

        sideways = ends[..., 0] * np.sqrt(1 + 2 * np.minimum(ends[..., 2], 1e9))
        too_fast = "epsilon makes its horizontal P wave faster than any rock's"
        self._refuse((sideways > FASTEST_SPEED).any(axis=1), too_fast)
        if not is_graded:
            return
        fluid = ends[:, :, 1] == 0
        self._refuse(fluid[:, 0] != fluid[:, 1], "vs0 cannot fall to 0 within a layer")
        inside = ends[:, :1] + CHECKED_FRACTIONS[:, None] * (ends[:, 1:] - ends[:, :1])
        if fault := find_instability(inside.reshape(-1, 5)):
            layer = fault[0] // len(CHECKED_FRACTIONS)
            raise layer_error(layer + 1, "inside its gradient, " + fault[1], self.name[layer])


def _per_layer(key: str, value: Any, n: int, dtype: type = float) -> Any:
    is_frozen = isinstance(value, np.ndarray) and value.flags.owndata and not value.flags.writeable
    if is_frozen and value.shape == (n,) and value.dtype == dtype:
        return value  # another model's column, which an inversion passes on at every trial
    try:
        values: Any = np.array(value, dtype=dtype)
        if values.shape != (n,):
            values = np.array(np.broadcast_to(values, (n,)))
    except (TypeError, ValueError):
        raise ModelError(f"{key} must be one number, or one for each of {n} layers") from None
    values.flags.writeable = False
    return values
