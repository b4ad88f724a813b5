"""The defaults of an image: its section, from the array, and its grid, from the records."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import hypot
from typing import Self

import numpy as np
import pandas as pd

from pyanray._memory import check_memory
from pyanray._types import Floats
from pyanray.errors import Finding, InputError, setting_error
from pyanray.models import LayeredModel
from pyanray.waveforms.imaging._events import Events
from pyanray.waveforms.imaging._gather import dominant_frequency, faults
from pyanray.waveforms.imaging._job import FEWEST, grid_for, is_inside
from pyanray.waveforms.imaging._plane import Plane
from pyanray.waveforms.imaging._settings import ImagingSettings
from pyanray.waveforms.modelling import Section
from pyanray.waveforms.modelling._speeds import speed_range

DEPTH = 0.6  # of the array's length. From deeper, a steep fracture's S waves miss the array
_SAMPLED = 5  # sources, for the frequency
_BYTES_A_NODE = 160  # for the sums, the stack and the envelope's transforms
_OF_A_SECTION = ("azimuth", "x", "z", "spacing", "free_surface")
_REMEDIES = {
    "unknown-receiver": "the receivers must have the stations' names",
    "unoriented": "give their orientations",
    "outside-record": "the picks must be on the records' clock",
    "coarse-sampling": "take a lower band or frequency",
    "no-record": "each source needs a file or a folder of its own, which is named after it",
}


@dataclass(frozen=True, eq=False)
class Setup:
    events: Events
    section: Section
    settings: ImagingSettings
    period: float
    wavelength: float
    """Of the slowest S wave."""
    warnings: tuple[Finding, ...]

    @classmethod
    def of(
        cls,
        records: object,
        model: LayeredModel | Section,
        names: pd.Index,
        places: Floats,
        settings: ImagingSettings,
        picks: pd.DataFrame | None,
        orientations: pd.DataFrame | None,
    ) -> Self:
        if len(names) < FEWEST:
            raise InputError(f"an image needs at least {FEWEST} receivers, not {len(names)}")
        if isinstance(model, Section):
            for key in _OF_A_SECTION:
                if getattr(settings, key) is not getattr(ImagingSettings, key):
                    raise setting_error(key, "is the section's own; leave it out, or give a model")
            sketch = model
        else:
            plane = Plane.of(places, settings.azimuth)
            x, z = _extent(plane.project(places), settings)
            sketch = plane.sketch(model, x, z)
        if (inside := is_inside(sketch, places).sum()) < FEWEST:
            limits = "x = {:g} to {:g} and z = {:g} to {:g}".format(*sketch.extent)
            raise InputError(f"only {inside} of the receivers lie in the section, {limits}")
        crossing = sketch.spacing * hypot(*sketch.shape) / speed_range(sketch)[0]
        events = Events.of(records, picks, orientations, crossing)
        frequency = settings.frequency or _frequency(events, names, sketch.axes, settings.band)
        if isinstance(model, Section):
            section = model
        else:
            surface = settings.free_surface
            section = plane.section(model, x, z, settings.spacing, frequency, free_surface=surface)

        grid, warnings = grid_for(section.replace(fractures=()), 1 / frequency)
        check_memory(
            "an image of {1:,} by {0:,} nodes".format(*section.shape),
            2 * grid.memory + _BYTES_A_NODE * float(np.prod(section.shape)),
            "take a wider spacing, a lower band or a smaller section",
        )
        wavelength = speed_range(section)[0] / frequency
        length = wavelength / 2 if settings.smoothing is None else settings.smoothing
        used = replace(
            settings,
            azimuth=section.azimuth,
            x=(section.extent[0], section.extent[1]),
            z=(section.extent[2], section.extent[3]),
            spacing=section.spacing,
            free_surface=section.free_surface,
            smoothing=length,
            frequency=frequency,
        )
        smooth = section.smoothed(length) if length else grid.section
        return cls(events, smooth, used, 1 / frequency, wavelength, warnings)


def unusable(statuses: Iterable[str]) -> InputError:
    counts = Counter(statuses)
    counts.pop("too-few-receivers", None)
    found = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    remedy = next((f"; {text}" for status, text in _REMEDIES.items() if status in counts), "")
    return InputError(f"no source has {FEWEST} usable records ({found or 'none'}){remedy}")


def _extent(points: Floats, settings: ImagingSettings) -> tuple[object, object]:
    (left, top), (right, bottom) = points.min(axis=0), points.max(axis=0)
    if not (reach := DEPTH * np.hypot(right - left, bottom - top)):
        raise InputError("the receivers are all at one point of the section; take another azimuth")
    if right - left >= bottom - top:
        bottom += reach
    else:  # a well
        left, right = left - reach, right + reach
    top = min(top, 0.0) if settings.free_surface else top
    return (
        (left, right) if settings.x is None else settings.x,
        (top, bottom) if settings.z is None else settings.z,
    )


def _frequency(
    events: Events, names: pd.Index, axes: Floats, band: tuple[float, float] | None
) -> float:
    """The median over the first few sources, to three figures."""
    found: list[float] = []
    seen: list[str] = []
    for source in events.names:
        records = events.get(source).records
        statuses = faults(records, axes, np.inf)
        statuses |= dict.fromkeys(statuses.keys() - set(names), "unknown-receiver")
        seen += (dict.fromkeys(names, "no-record") | statuses).values()
        usable = [each for each in records if statuses[each.station] == "ok"]
        if len(usable) >= FEWEST:
            found.append(dominant_frequency(usable, band))
        if len(found) == _SAMPLED:
            break
    if not found:
        raise unusable(seen)
    if np.isnan(found).all():
        raise setting_error("band", "holds nothing of the records; take another")
    return float(np.clip(float(f"{np.nanmedian(found):.3g}"), *band or (0, np.inf)))
