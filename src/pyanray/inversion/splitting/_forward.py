"""The splitting that a uniform medium gives a set of rays.

In here a splitting is one complex number, A exp(2i angle), with A in percent. Unlike the
angle, it passes smoothly through a crossing of the S sheets, and is nearly linear in the stiffness.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyanray._types import Bools, Floats, Ints
from pyanray.elastic import Thomsen
from pyanray.errors import InputError
from pyanray.inversion.splitting._along_rays import followed, in_order, two_waves
from pyanray.inversion.splitting._christoffel import (
    FAST,
    SLOW,
    bond_matrices,
    eigensystem,
    tensors_in_frames,
)
from pyanray.inversion.splitting._media import moduli_of
from pyanray.models import LayeredModel
from pyanray.waveforms._frames import ray_direction, ray_frame, wrapped

Splittings: TypeAlias = NDArray[np.complex128]

MONOCLINIC = tuple(
    np.array([(i, j) for i in range(6) for j in range(i, 6) if (i in (3, 4)) == (j in (3, 4))]).T
)
"""The rows and columns of the 13 moduli that VTI rock with vertical fractures can have."""

_BLOCK = 4096  # cases, to stay in the cache
_NUDGE = 1e-3  # of c44
_WILD = 4.0  # times the median sensitivity


def angle_of(splitting: Splittings) -> Floats:
    return np.asarray(np.angle(splitting, deg=True) / 2)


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

    def take(self, rows: Ints | slice) -> Self:
        return type(self)(self.frames[rows], self.on_horizontals[rows], self.speed[rows])

    def exact(self, moduli: Floats) -> Splittings:
        return self.expressed(*self.waves(moduli))

    def waves(self, moduli: Floats) -> tuple[Floats, Floats, Floats]:
        """Of one medium, as from `in_order`."""
        blocks = np.array_split(self._bond, len(self.frames) // _BLOCK + 1)
        found = [in_order(*two_waves(tensors_in_frames(moduli, bond))) for bond in blocks]
        fast, slow, polarisation = (np.hstack(each) for each in zip(*found, strict=True))
        return fast, slow, polarisation

    def of_media(self, moduli: Floats) -> Splittings:
        """`exact` for each, with shape (medium, ray)."""
        found = []
        for some in np.array_split(moduli, self._blocks(len(moduli))):
            waves = two_waves(tensors_in_frames(some[:, None], self._bond))
            found.append(self._by_medium(in_order(*waves)))
        return np.vstack(found)

    def of_plane_waves(self, moduli: Floats) -> Splittings:
        """With shape (medium, ray), for wave normals along the rays: right to first order."""
        found = []
        for some in np.array_split(moduli, self._blocks(len(moduli))):
            values, vectors = eigensystem(some.reshape(-1, 36) @ self._christoffel)
            fast, slow = 1 / np.sqrt(values[FAST]), 1 / np.sqrt(values[SLOW])
            found.append(self.expressed(fast, slow, vectors[FAST]))
        return np.vstack(found)

    def sensitivity(self, moduli: Floats) -> Splittings:
        """The derivatives of `exact` by the `MONOCLINIC` moduli, with shape (modulus, ray)."""
        (rows, columns), nudge = MONOCLINIC, _NUDGE * moduli[3, 3]
        media = np.tile(moduli, (len(rows) + 1, 1, 1))
        nudged = np.arange(1, len(media))
        media[nudged, rows, columns] = media[nudged, columns, rows] = moduli[MONOCLINIC] + nudge
        found = []
        for start in range(0, len(self.frames), size := 2 * _BLOCK // len(media)):
            part = self.take(slice(start, start + size))
            tensors = tensors_in_frames(media[:, None], part._bond)
            waves = two_waves(tensors[..., : len(part.frames)].copy())
            found.append(part._by_medium(in_order(*(followed(wave, tensors) for wave in waves))))
        splitting = np.hstack(found)
        slopes = (splitting[1:] - splitting[0]) / nudge
        # Beside a singularity the polarisation spins, and its slope holds over no useful range.
        size_of = np.linalg.norm(slopes, axis=0) + 1e-300
        return np.asarray(slopes * np.minimum(_WILD * np.median(size_of) / size_of, 1))

    def _blocks(self, media: int) -> int:
        return min(media * len(self.frames) // _BLOCK + 1, media)

    def _by_medium(self, waves: tuple[Floats, Floats, Floats]) -> Splittings:
        return self.expressed(*(a.reshape(*a.shape[:-1], -1, len(self.frames)) for a in waves))

    @cached_property
    def _bond(self) -> Floats:
        return bond_matrices(self.frames)

    @cached_property
    def _christoffel(self) -> Floats:
        """What takes 36 moduli to each ray's Christoffel matrix: (3, 3, modulus, ray)."""
        tractions = self._bond[:, [0, 5, 4]]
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


def predict_splitting(
    medium: Thomsen | LayeredModel | ArrayLike,
    ray_azimuth: ArrayLike,
    ray_inclination: ArrayLike,
    *,
    layer: int | str | None = None,
) -> pd.DataFrame:
    """The exact splitting along straight rays, as a table that `invert_splitting` takes.

    The medium is a `Thomsen`, a 6 by 6 stiffness in any unit, or the middle of a model's layer,
    with its fractures and tilt. The angles give each ray's direction of travel, in degrees from
    north and from straight up, and are broadcast. `psi` is the fast polarisation from SV toward SH,
    `fast` its azimuth, and `anisotropy` the delay as a percentage of the mean travel time.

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
    fast, slow, polarisation = geometry.waves(moduli_of(medium, layer))
    columns = {"ray_azimuth": azimuth, "ray_inclination": inclination}
    columns["psi"], columns["fast"] = polarisation_angles(frames, polarisation)
    return pd.DataFrame(columns | {"anisotropy": 200 * (slow - fast) / (slow + fast)})


def polarisation_angles(frames: Floats, polarisation: Floats) -> tuple[Floats, Floats]:
    """Psi and the azimuth of polarisations that are given in their rays' frames."""
    east, north, _ = np.einsum("rij,ir->jr", frames, polarisation)
    angles = np.degrees(np.arctan2([polarisation[2], east], [polarisation[1], north]))
    psi, azimuth = wrapped(angles.round(10))  # or rounding would choose between -90 and 90
    return psi, azimuth
