"""The result of tracing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats, Ints
from pyanray.errors import InputError
from pyanray.models import Parameters
from pyanray.rays._codes import KINDS, STATUSES

# The fields that hold something for each arrival.
_PER_ARRIVAL = ("time", "_kind", "_vectors", "_dynamics", "derivatives", "paths")
_SAME_TIME = 1e-6  # relative; the engines agree a hundred times better


@dataclass(frozen=True, eq=False)
class Rays:
    """Arrivals of one phase, in SI units, with x east, y north and z down.

    `time` has shape (sources, receivers), or (pairs,). With `arrivals="all"` it has one more
    axis, in order of time and padded with NaN. The other arrays have that shape too, and then
    an axis of their own. Where there is no arrival, they hold NaN and `status` says why.

    Attributes
    ----------
    phase : str
        The one that was traced.
    time : ndarray
        The travel time, in seconds.
    trials : ndarray or None
        From the shooting engine: the rays traced for each pair, apart from any fan. Where `auto`
        chose the layered engine, it is None for a flat monoclinic model, and otherwise is shot
        when it is first read.
    derivatives : ndarray or None
        If asked for: the derivative of time by each entry of `parameters`, in seconds for each SI
        unit of it.
    parameters : Parameters or None
        Those that the derivatives are by.
    paths : ndarray or None
        If asked for: an (n, 3) array of points in metres for each arrival, from source to receiver.
    """

    phase: str
    time: Floats
    _kind: Ints = field(repr=False)
    _status: Ints = field(repr=False)
    _vectors: Floats | None = field(repr=False)
    _dynamics: Floats | None = field(repr=False)
    trials: Ints | None = field(repr=False)
    derivatives: Floats | None = field(repr=False)
    parameters: Parameters | None = field(repr=False)
    paths: NDArray[np.object_] | None = field(repr=False)
    _head_wave_lead: Floats | None = field(default=None, repr=False)
    _shoot: "Callable[[], Rays] | None" = field(default=None, repr=False)
    """Shoots the same pairs, if `auto` chose the layered engine."""
    _counts_trials: bool = field(default=False, repr=False)

    @cached_property
    def kind(self) -> NDArray[np.str_]:
        """`direct`, `turning`, `head`, `diffracted`, `reflected`, or `none`."""
        return np.array(KINDS)[self._kind]

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """For each pair: `ok`, or why it has no arrival, such as `shadow`."""
        return np.array(STATUSES)[self._status]

    @property
    def head_wave_lead(self) -> Floats:
        """For each pair: by how many seconds a head wave that is missing would come first, or 0.

        The shooting engine has no head waves, so this is an estimate from the nearest flat model.
        It is infinite if the pair has no ray, and 0 with `arrivals="direct"` or a wave code.
        """
        if self._head_wave_lead is None:
            return np.zeros(self._status.shape)
        return self._head_wave_lead

    @property
    def source_slowness(self) -> Floats:
        """In s/m. On an interface, it is that of the side into which the ray leaves."""
        return self._vector(0)

    @property
    def receiver_slowness(self) -> Floats:
        """In s/m. On an interface, it is that of the side from which the ray comes."""
        return self._vector(1)

    @property
    def source_polarisation(self) -> Floats:
        """A unit vector, with the signs of `pyanray.elastic.polarisation`."""
        return self._vector(2)

    @property
    def receiver_polarisation(self) -> Floats:
        """A unit vector, with the signs of `pyanray.elastic.polarisation`."""
        return self._vector(3)

    @property
    def source_derivatives(self) -> Floats:
        """The derivative of time by the source's x, y and z: minus its slowness."""
        return -self.source_slowness

    @property
    def receiver_derivatives(self) -> Floats:
        """The derivative of time by the receiver's x, y and z: its slowness."""
        return self.receiver_slowness.copy()

    @property
    def spreading(self) -> Floats:
        """In metres: the distance, in a uniform isotropic medium.

        It needs the shooting engine. Where `auto` chose the layered one, the rays are shot when
        this is first read. It is NaN for an arrival that shooting lacks, such as a head wave.
        """
        return self._dynamic(0)

    @property
    def kmah(self) -> Floats:
        """The count of caustics. It comes from the shooting engine, as `spreading` does."""
        return self._dynamic(1)

    @property
    def amplitude(self) -> NDArray[np.complex128]:
        """The displacement vector, for a unit one along the source's polarisation at 1 m.

        Time goes as exp(-i omega t). On a free surface it includes the reflections there.
        It is 0 where the spreading is, as at the source itself.
        """
        if self._dynamics is None or self._dynamics.shape[-1] == 2:
            raise InputError("trace with amplitudes=True to get amplitudes")
        return np.asarray(self._dynamics[..., 2::2] + 1j * self._dynamics[..., 3::2])

    def _dynamic(self, index: int) -> Floats:
        return (self._late_dynamics if self._dynamics is None else self._dynamics)[..., index]

    @cached_property
    def _late_dynamics(self) -> Floats:
        return _dynamics_of_same_rays(self, self._shot)

    @cached_property
    def _shot(self) -> "Rays":
        if self._shoot is None:
            raise InputError('trace with engine="shooting" to get spreading and the KMAH index')
        return self._shoot()

    def _get_trials(self) -> Ints | None:
        trials: Ints | None = self.__dict__["trials"]
        return self._shot.trials if trials is None and self._counts_trials else trials

    def _set_trials(self, trials: Ints | None) -> None:
        self.__dict__["trials"] = trials

    def _vector(self, index: int) -> Floats:
        assert self._vectors is not None, "internal callers alone trace without vectors"
        return self._vectors[..., index, :]

    def _combine(self, function: Callable[..., Any], *others: Self) -> Self:
        """Applies a function to each array of arrivals, with its counterparts in other results."""
        changes = {
            name: function(*(getattr(rays, name) for rays in (self, *others)))
            for name in _PER_ARRIVAL
            if getattr(self, name) is not None
        }
        return replace(self, **changes)

    def _take(self, arrival: int | slice) -> Self:
        """Indexes the axis of arrivals."""
        before = (slice(None),) * self._status.ndim
        return self._combine(lambda array: array[(*before, arrival)])


# It is a field, and yet may have to wait for the shooting engine.
Rays.trials = property(Rays._get_trials, Rays._set_trials)  # type: ignore[assignment]


def _dynamics_of_same_rays(rays: Rays, shot: Rays) -> Floats:
    """For each arrival, those of the shot ray that has its time, or NaN.

    Polarisation tells SV from SH in a tie.
    """
    assert shot._dynamics is not None
    n_pairs = rays._status.size
    if not n_pairs:
        return np.empty((*rays.time.shape, 2))
    time = rays.time.reshape(n_pairs, -1, 1)
    gap = np.abs(time - shot.time.reshape(n_pairs, 1, -1)) / np.maximum(_SAME_TIME * time, 1e-300)
    is_same = (gap <= 1) & ~np.isin(rays.kind, ("head", "diffracted")).reshape(time.shape)
    ours, theirs = (each.source_polarisation.reshape(n_pairs, -1, 3) for each in (rays, shot))
    likeness = np.nan_to_num(np.abs(ours @ theirs.swapaxes(1, 2)))
    twin = np.where(is_same, gap - likeness, np.inf).argmin(axis=-1)
    dynamics = np.take_along_axis(shot._dynamics.reshape(n_pairs, -1, 2), twin[..., None], axis=1)
    dynamics[~is_same.any(axis=-1)] = np.nan
    return dynamics.reshape(*rays.time.shape, 2)


def split_paths(points: Floats, counts: Ints) -> NDArray[np.object_]:
    """From the kernel's padded array to an array of paths, each of its own length."""
    paths = np.empty(counts.shape, dtype=object)
    for index in np.ndindex(counts.shape):
        paths[index] = points[index][: counts[index]].copy()
    return paths
