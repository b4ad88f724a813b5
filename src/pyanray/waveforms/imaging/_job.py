"""One source's image: the work that goes to an executor."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats, Progress, quiet
from pyanray.errors import Finding
from pyanray.waveforms._record import Record
from pyanray.waveforms.imaging._array import Array, in_line
from pyanray.waveforms.imaging._events import Event
from pyanray.waveforms.imaging._gather import SAMPLES_A_PERIOD, Gather, faults
from pyanray.waveforms.imaging._reversal import STRIDE, Singles, send_back
from pyanray.waveforms.imaging._scaling import scaled
from pyanray.waveforms.imaging._separation import first_arrival, separate
from pyanray.waveforms.imaging._settings import ImagingSettings
from pyanray.waveforms.modelling import Section
from pyanray.waveforms.modelling._grid import Grid
from pyanray.waveforms.modelling._simulate import choose_grid
from pyanray.waveforms.modelling._slicing import PROPERTIES

FEWEST = 4  # receivers


@dataclass(frozen=True, eq=False)
class Job:
    section: Section
    """Already smooth."""
    receivers: dict[str, Floats]
    """East, north and depth."""
    settings: ImagingSettings
    period: float
    threads: int | None
    event: Event

    def __getstate__(self) -> dict[str, Any]:
        """Flat layers go as one column, or they would be pickled, and then stepped, as a grid."""
        given = {each.name: getattr(self.section, each.name) for each in fields(self.section)}
        return vars(self) | {"section": (given | self.section.compact(), self.section.shape)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        given, shape = state["section"]
        rock = {key: np.broadcast_to(given[key], shape) for key in PROPERTIES}
        vars(self).update(state, section=Section(**given | rock))


@dataclass(frozen=True, eq=False)
class EventImage:
    """All are arrays, for the checkpoint. The first two are empty if there is no image."""

    image: Singles
    lit: Singles
    stations: NDArray[np.str_]
    statuses: NDArray[np.str_]
    status: NDArray[np.str_]
    pulse: Floats
    across: Floats
    noise: Floats
    """In the image, but for a factor: receivers within an S wavelength average it."""
    is_still: NDArray[np.bool_]
    """Whether no record moves along the section."""


def grid_for(section: Section, period: float) -> tuple[Grid, tuple[Finding, ...]]:
    return choose_grid(section, 1 / period, STRIDE * period / SAMPLES_A_PERIOD, None, None)


def image_event(job: Job, progress: Progress = quiet) -> EventImage:
    section, settings, period = job.section, job.settings, job.period
    interval, statuses = period / SAMPLES_A_PERIOD, _statuses(job)
    nothing = np.zeros(0, np.float32)

    def outcome(status: str, *found: Any) -> EventImage:
        image, lit, *facts = found or (nothing, nothing, np.nan, np.nan, np.nan, False)
        words = [status if each == "ok" else each for each in statuses.values()]
        names = np.array(list(statuses), str)
        return EventImage(image, lit, names, *map(np.array, (words, status, *facts)))

    def placed(records: list[Record]) -> tuple[Floats, Array]:
        places = np.array([job.receivers[each.station] for each in records])
        return places, Array.of(section, section.project(places)[0])

    def kept(records: list[Record], is_held: Any) -> list[Record]:
        statuses.update(
            {records[row].station: "outside-record" for row in np.flatnonzero(~is_held)}
        )
        return [records[row] for row in np.flatnonzero(is_held)]

    by_station = {each.station: each for each in job.event.records}
    records = [by_station[name] for name, status in statuses.items() if status == "ok"]
    if len(records) < FEWEST:
        return outcome("too-few-receivers")
    records = [records[row] for row in in_line(placed(records)[1].points)]
    gather = Gather.of(records, job.event.picks, section.axes, period, settings.band)
    is_held = ~np.isnan(gather.data[:, 0]).all(axis=1)
    records, gather = kept(records, is_held), gather.of_rows(is_held)
    if len(records) < FEWEST:
        return outcome("too-few-receivers")

    if (arrivals := gather.picks) is None:
        places, array = placed(records)
        reaches = np.linalg.norm(np.diff(places, axis=0), axis=1) / array.vp[1:] / interval
        if (arrivals := first_arrival(gather.data, reaches)) is None:
            return outcome("no-p")
    nearest = np.clip(arrivals.round(), 0, gather.data.shape[-1] - 1).astype(int)
    is_held = np.isfinite(gather.data[np.arange(len(records)), 0, nearest])
    is_held &= np.abs(nearest - arrivals) < 1
    if len(records := kept(records, is_held)) < FEWEST:
        return outcome("too-few-receivers")

    array = placed(records)[1]
    waves = separate(gather.data[is_held], arrivals[is_held], interval, settings.pulse)
    forces = array.forces(period)
    if not (waves.direct.any() and forces.any()):
        return outcome("no-p" if forces.any() else "too-few-receivers")
    if not waves.has_coda:
        return outcome("no-coda")
    grid = grid_for(section, period)[0]
    sums = send_back(
        grid, array.points, forces, waves, interval, settings.condition, job.threads, progress
    )
    is_still = not waves.direct[:, 0].any()
    noise = waves.noise * np.sqrt(array.usual_gap / (np.median(array.slowest) * period))
    facts = waves.pulse, waves.across, noise, is_still
    return outcome("ok", *scaled(sums, section, array, period), *facts)


def is_inside(section: Section, places: Floats) -> Any:
    points, (low, high) = section.project(places)[0], np.reshape(section.extent, (2, 2)).T
    margin = 1e-6 * section.spacing
    return ((points >= low - margin) & (points <= high + margin)).all(axis=-1)


def _statuses(job: Job) -> dict[str, str]:
    """In the order of the receivers, and then any stations that are not among them."""
    statuses = dict.fromkeys(job.receivers, "no-record")
    for name, status in faults(job.event.records, job.section.axes, job.period).items():
        if name not in job.receivers:
            status = "unknown-receiver"
        elif not is_inside(job.section, job.receivers[name]):
            status = "outside-section"
        elif status == "ok" and job.event.picks and name not in job.event.picks:
            status = "no-p-pick"
        statuses[name] = status
    return statuses
