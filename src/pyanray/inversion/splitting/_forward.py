"""The splitting that a uniform medium gives a set of rays.

In here a splitting is one complex number, A exp(2i angle), with A in percent. Unlike the
angle, it passes smoothly through a crossing of the S sheets, and is nearly linear in the stiffness.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyanray._types import Bools, Floats
from pyanray.elastic import Thomsen
from pyanray.errors import InputError
from pyanray.inversion.splitting._along_rays import (
    FAST,
    SLOW,
    Wave,
    bond_matrices,
    eigensystem,
    followed,
    in_order,
    tensors_in_frames,
    two_waves,
)
from pyanray.inversion.splitting._media import moduli_of
from pyanray.models import LayeredModel
from pyanray.waveforms import ray_direction, ray_frame, wrapped

Splittings: TypeAlias = NDArray[np.complex128]

MONOCLINIC = tuple(
    np.array([(i, j) for i in range(6) for j in range(i, 6) if (i in (3, 4)) == (j in (3, 4))]).T
)
"""The rows and columns of the 13 moduli that VTI rock with vertical fractures can have."""

_BLOCK = 4096  # cases, to stay in the cache
_NUDGE = 1e-9  # of c44; far below the gap between the sheets, or the differences are not linear
_WILD = 4.0  # times the median sensitivity


def frames_of(azimuth: Floats, inclination: Floats) -> Floats:
    return ray_frame(ray_direction(azimuth, inclination).reshape(-1, 3))


@dataclass(frozen=True, eq=False)
class Geometry:
    """Rays, and how the splitting of each is expressed."""

    frames: Floats
    on_horizontals: Bools
    """Whether its angle is an azimuth, and not psi."""
    speed: Floats
    """What turns delay per metre into a share; NaN for the mean speed of the two waves."""
    beds: Floats | None = None
    """The axes that moduli are given on, as columns, if they are not the map's."""

    def of_plane_waves(self, moduli: Floats) -> Splittings:
        """With shape (medium, ray), for wave normals along the rays: right to first order."""
        found = []
        for some in _in_blocks(moduli, len(self.frames)):
            values, vectors = eigensystem(some.reshape(-1, 36) @ self._christoffel)
            fast, slow = 1 / np.sqrt(values[FAST]), 1 / np.sqrt(values[SLOW])
            found.append(self.expressed(fast, slow, vectors[FAST]))
        return np.vstack(found)

    @cached_property
    def bond(self) -> Floats:
        return bond_matrices(self.frames if self.beds is None else self.frames @ self.beds)

    @cached_property
    def _christoffel(self) -> Floats:
        """What takes 36 moduli to each ray's Christoffel matrix: (3, 3, modulus, ray)."""
        tractions = self.bond[:, [0, 5, 4]]
        products: Floats = np.einsum("ria,rkb->ikabr", tractions, tractions)
        return products.reshape(3, 3, 36, -1).copy()

    @cached_property
    def _axes(self) -> Floats:
        """The angle runs from the first toward the second: (2, axis of the ray's frame, ray)."""
        north_and_east = self.frames.transpose(2, 1, 0)[[1, 0]]
        return np.where(self.on_horizontals, north_and_east, np.eye(3)[1:, :, None])

    def expressed(self, fast: Floats, slow: Floats, polarisation: Floats) -> Splittings:
        speed = np.where(np.isnan(self.speed), 2 / (fast + slow), self.speed)
        x, y = np.einsum("air,i...r->a...r", self._axes, polarisation)
        scale = 100 * (slow - fast) * speed / (x * x + y * y + 1e-100)
        return np.asarray(scale * (x + 1j * y) ** 2)


@dataclass(frozen=True, eq=False)
class Prediction:
    """Of one medium, along exact rays."""

    geometry: Geometry
    moduli: Floats

    @cached_property
    def splitting(self) -> Splittings:
        return self.geometry.expressed(*self.waves)

    @cached_property
    def waves(self) -> tuple[Floats, Floats, Floats]:
        return in_order(*self._two_waves)

    @property
    def columns(self) -> dict[str, Floats]:
        """Those that `predict_splitting` gives for each ray."""
        fast, slow, polarisation = self.waves
        east, north, _ = np.einsum("rij,ir->jr", self.geometry.frames, polarisation)
        angles = np.degrees(np.arctan2([polarisation[2], east], [polarisation[1], north]))
        psi, azimuth = wrapped(angles.round(10))  # or rounding would choose between -90 and 90
        return {"psi": psi, "fast": azimuth, "anisotropy": 200 * (slow - fast) / (slow + fast)}

    @cached_property
    def sensitivity(self) -> Splittings:
        """The derivatives of `splitting` by the `MONOCLINIC` moduli, with shape (modulus, ray)."""
        (rows, columns), nudge = MONOCLINIC, _NUDGE * self.moduli[3, 3]
        media, nudged = np.tile(self.moduli, (len(rows) + 1, 1, 1)), np.arange(len(rows)) + 1
        media[nudged, rows, columns] += nudge
        media[nudged, columns, rows] = media[nudged, rows, columns]
        found: list[Splittings] = []
        for some in _in_blocks(media, len(self.splitting)):
            tensors = tensors_in_frames(some[:, None], self.geometry.bond)
            waves = in_order(*(followed(wave, tensors) for wave in self._two_waves))
            by_medium = (each.reshape(*each.shape[:-1], len(some), -1) for each in waves)
            found.extend(self.geometry.expressed(*by_medium))
        slopes = (np.array(found[1:]) - found[0]) / nudge
        # Beside a singularity the polarisation spins, and its slope holds over no useful range.
        size = np.linalg.norm(slopes, axis=0) + 1e-300
        return np.asarray(slopes * np.minimum(_WILD * np.median(size) / size, 1))

    @cached_property
    def _two_waves(self) -> list[Wave]:
        blocks = _in_blocks(self.geometry.bond, 1)
        found = [two_waves(tensors_in_frames(self.moduli, bond)) for bond in blocks]
        return [Wave.joined(parts) for parts in zip(*found, strict=True)]


def _in_blocks(items: Floats, cases_each: int) -> list[Floats]:
    return np.array_split(items, min(len(items) * cases_each // _BLOCK + 1, max(len(items), 1)))


def predict_splitting(
    medium: Thomsen | LayeredModel | ArrayLike,
    ray_azimuth: ArrayLike,
    ray_inclination: ArrayLike,
    *,
    layer: int | str | None = None,
) -> pd.DataFrame:
    """The exact splitting along straight rays, as a table that `invert_splitting` takes.

    Parameters
    ----------
    medium : Thomsen, LayeredModel or array_like
        A rock, a layer's middle with its fractures, tilt and dip, or a 6 by 6 stiffness.
    ray_azimuth, ray_inclination : array_like
        Directions of travel, in degrees from north and from straight up. They are broadcast.
    layer : str or int, optional
        A name, or a number from 1. A model of one layer needs none.

    Returns
    -------
    DataFrame
        A row for each ray. `psi` is the fast polarisation in degrees from SV toward SH, `fast` its
        azimuth, and `anisotropy` the delay as a percentage of the mean travel time.

    Examples
    --------
    >>> predict_splitting(Thomsen(3000, 1500, gamma=0.1), 30, 90).round(2)
       ray_azimuth  ray_inclination   psi  fast  anisotropy
    0         30.0             90.0 -90.0 -60.0        9.11
    """
    try:
        angles = np.array(np.broadcast_arrays(ray_azimuth, ray_inclination), dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "azimuths and inclinations must be numbers, in shapes that match"
        ) from None
    azimuth, inclination = angles.reshape(2, -1)
    if not (np.isfinite(azimuth) & (inclination >= 0) & (inclination <= 180)).all():
        raise InputError("a ray needs a finite azimuth, and an inclination from 0 to 180 degrees")
    frames = frames_of(azimuth, inclination)
    geometry = Geometry(frames, np.zeros(len(frames), bool), np.full(len(frames), np.nan))
    columns = Prediction(geometry, moduli_of(medium, layer)).columns
    return pd.DataFrame({"ray_azimuth": azimuth, "ray_inclination": inclination} | columns)
