"""Flat layers whose parameters are constant or linear in depth."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._types import Bools, Floats, Ints
from pyanray.elastic import THOMSEN_PARAMETERS, Thomsen, find_instability
from pyanray.errors import InputError, ModelError, layer_error, suggest

_GRADED = (*THOMSEN_PARAMETERS, "density")
_OPTIONAL = tuple(f"{name}_bottom" for name in _GRADED)

# Outside these, in m/s, a velocity is in some other unit.
_SLOWEST_P, _SLOWEST_S, _FASTEST = 30.0, 10.0, 20_000.0

# The ends of a gradient can be stable and its middle not.
_CHECKED_FRACTIONS = np.linspace(0, 1, 17)


class LayeredModel:
    """A stack of flat VTI layers, in SI units with depth positive down. It cannot be changed.

    Each argument is one value for all layers or a value for each. `NAME_bottom` makes a
    parameter linear in depth down to the next top; None or NaN leaves it constant. The first
    layer goes on upward with its top values, and the last is a half-space.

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
    name: tuple[str, ...]
    _columns: dict[str, Any]

    def __init__(
        self,
        top: ArrayLike,
        vp0: ArrayLike,
        vs0: ArrayLike,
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
        given = dict(
            zip(self.COLUMNS, (top, vp0, vs0, epsilon, delta, gamma, density), strict=False)
        )
        given |= {key: more.get(key) for key in _OPTIONAL}
        columns: dict[str, Any] = {key: _per_layer(key, value, n) for key, value in given.items()}
        names = _per_layer("name", name, n, dtype=object)
        columns["name"] = tuple("" if pd.isna(text) else str(text) for text in names)
        self.__dict__.update(columns, _columns=columns)
        self._check_structure()
        self._check_media()

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError(f"a model cannot be changed; use model.replace({key}=...)")

    def __len__(self) -> int:
        return len(self.top)

    def __repr__(self) -> str:
        return f"LayeredModel\n{self.to_frame().to_string()}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LayeredModel) and bool(self.to_frame().equals(other.to_frame()))

    def replace(self, **changes: Any) -> Self:
        """A copy with some columns changed."""
        return type(self)(**(self._columns | changes))

    @classmethod
    def from_frame(cls, table: pd.DataFrame) -> Self:
        """From a table with the columns of a model file. Blank Thomsen parameters are 0."""
        for key in ("top", "vp0", "vs0"):
            if key not in table:
                raise ModelError(f"a model needs the column {key!r}")
        table = table.fillna({"epsilon": 0.0, "delta": 0.0, "gamma": 0.0})
        return cls(**{str(key): table[key].to_numpy() for key in table})

    def to_frame(self) -> pd.DataFrame:
        """A row for each layer, without the columns that are wholly blank."""
        table = pd.DataFrame({key: self._columns[key] for key in self.COLUMNS})
        return table.drop(columns=[] if any(self.name) else "name").dropna(axis=1, how="all")

    def has_gradient(self, parameter: str) -> Bools:
        """For each layer, whether the parameter has a bottom value of its own."""
        if parameter not in _GRADED:
            raise InputError(f"unknown parameter {parameter!r}; {suggest(parameter, _GRADED)}")
        graded: Bools = ~np.isnan(self._columns[f"{parameter}_bottom"])
        return graded

    def ends(self, *parameters: str) -> Floats:
        """Values at the faces of each layer, with shape (layer, top or bottom, parameter)."""
        values = np.empty((len(self), 2, len(parameters)))
        for i, parameter in enumerate(parameters):
            graded = self.has_gradient(parameter)
            values[:, :, i] = self._columns[parameter][:, None]
            values[graded, 1, i] = self._columns[f"{parameter}_bottom"][graded]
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
        """The medium at one depth. Where no density is given, it is density-normalised."""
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

    def _check_structure(self) -> None:
        self._refuse(~(np.abs(self.top) < 1e9), "top must be a depth in metres, not {:g}", self.top)
        above = np.append(-np.inf, self.top[:-1])
        self._refuse(
            self.top <= above,
            "top = {:g} is not below the previous top, {:g}; tops are depths, positive down",
            self.top,
            above,
        )
        is_last = np.arange(len(self)) == len(self) - 1
        for parameter in _GRADED:
            at_top, at_bottom = self.ends(parameter)[:, :, 0].T
            self._refuse(
                is_last & self.has_gradient(parameter) & (at_top != at_bottom),
                f"the last layer is a half-space, so it has no {parameter}_bottom; "
                "add a layer beneath it",
            )

    def _check_media(self) -> None:
        ends = self.ends(*THOMSEN_PARAMETERS)
        for face, suffix in enumerate(("", "_bottom")):
            for i, (name, slowest) in enumerate([("vp0", _SLOWEST_P), ("vs0", _SLOWEST_S)]):
                speed, label = ends[:, face, i], name + suffix
                in_km = f"{label} = {{:g}} is evidently in km/s; give m/s, or head the column "
                self._refuse((speed > 0) & (speed < slowest), in_km + f"'{label} (km/s)'", speed)
                too_fast = f"{label} = {{:g}} is faster than any rock; give m/s"
                self._refuse(speed > _FASTEST, too_fast, speed)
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

        fluid = ends[:, :, 1] == 0
        self._refuse(fluid[:, 0] != fluid[:, 1], "vs0 cannot fall to 0 within a layer")
        inside = ends[:, :1] + _CHECKED_FRACTIONS[:, None] * (ends[:, 1:] - ends[:, :1])
        if fault := find_instability(inside.reshape(-1, 5)):
            layer = fault[0] // len(_CHECKED_FRACTIONS)
            raise layer_error(layer + 1, "inside its gradient, " + fault[1], self.name[layer])


def _per_layer(key: str, value: Any, n: int, dtype: type = float) -> Any:
    try:
        values: Any = np.array(np.broadcast_to(np.asarray(value, dtype=dtype), (n,)))
    except (TypeError, ValueError):
        raise ModelError(f"{key} must be one number, or one for each of {n} layers") from None
    values.flags.writeable = False
    return values
