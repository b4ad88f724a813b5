"""The vertical plane through an array, and a section in it that suits the waves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.errors import Finding, InputError, counted, some_of
from pyanray.models import LayeredModel
from pyanray.survey import check_positive
from pyanray.waveforms.modelling import Section
from pyanray.waveforms.modelling._fractures import as_point
from pyanray.waveforms.modelling._slicing import section_axes
from pyanray.waveforms.modelling._speeds import (
    _HIGHEST,
    _POINTS_A_WAVELENGTH,
    rounded_down,
    speed_range,
)

_UPRIGHT = 0.1  # of an array's height; one that is narrower on the map is a well
_SKETCH = 200  # nodes along the longer side


@dataclass(frozen=True)
class Plane:
    """x counts from its point nearest the map's origin, wherever the array ends."""

    azimuth: float
    through: tuple[float, float]

    @classmethod
    def of(cls, points: Floats, azimuth: float | None) -> Self:
        middle = points.mean(axis=0)
        if azimuth is None:
            offsets = (points - middle)[:, :2]
            east, north = np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
            if np.ptp(offsets @ [east, north]) <= _UPRIGHT * np.ptp(points[:, 2]):
                raise InputError(
                    "the receivers form no line on the map; give the section's azimuth"
                )
            azimuth = round(float(np.degrees(np.arctan2(east, north))), 6) % 180
        normal = section_axes(azimuth)[1]
        return cls(azimuth, as_point("through", (middle @ normal * normal)[:2] + 0.0))

    def project(self, points: Floats) -> Floats:
        """To x and z."""
        return points @ section_axes(self.azimuth)[::2].T

    def sketch(self, model: LayeredModel, x: Any, z: Any) -> Section:
        """On a coarse grid, from which to learn the speeds."""
        longest = max(np.ptp(as_point("x", x)), np.ptp(as_point("z", z))) or 1.0
        return Section.of_model(model, x, z, longest / _SKETCH, self.azimuth, self.through)

    def section(
        self,
        model: LayeredModel,
        x: Any,
        z: Any,
        spacing: float | None,
        frequency: float,
        **more: Any,
    ) -> Section:
        """With no spacing, it has about the widest that draws no warning at that frequency."""

        def cut(step: float) -> Section:
            return Section.of_model(model, x, z, step, self.azimuth, self.through, **more)

        def widest(section: Section) -> float:
            wavelength = speed_range(section)[0] / frequency
            return wavelength / (_HIGHEST * _POINTS_A_WAVELENGTH)

        if spacing is not None:
            return cut(spacing)
        check_positive("frequency", frequency)
        section = cut(float(rounded_down(widest(self.sketch(model, x, z)))))
        if (limit := widest(section)) < section.spacing:  # the sketch blurred a thin, slow layer
            section = cut(float(rounded_down(0.95 * limit)))
        return section


def off_plane_warnings(
    section: Section, kind: str, names: pd.Index, points: Floats, wavelength: float
) -> Iterator[Finding]:
    distances = section.project(points)[1]
    if (is_far := distances > wavelength).any():
        yield Finding(
            "off-plane",
            f"The section's plane misses {counted(is_far.sum(), kind)} by more than an S "
            f"wavelength, and by up to {distances.max():.3g} m: {some_of(names[is_far])}. "
            "They are treated as if they lay in it.",
        )
