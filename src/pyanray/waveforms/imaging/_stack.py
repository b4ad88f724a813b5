"""`image_fractures`: each source's image, and their stack."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import chain
from os import PathLike

import numpy as np
import pandas as pd

from pyanray._jobs import Checkpoint
from pyanray._types import Floats, Progress, quiet
from pyanray.errors import ComputationError, Finding, InputError, counted, some_of
from pyanray.models import LayeredModel
from pyanray.survey import named_points
from pyanray.waveforms._record import Record, Records
from pyanray.waveforms.arrivals._picking import fault_warnings
from pyanray.waveforms.imaging._array import Array, in_line
from pyanray.waveforms.imaging._job import FEWEST, EventImage, Job, image_event
from pyanray.waveforms.imaging._plane import off_plane_warnings
from pyanray.waveforms.imaging._result import WELL_LIT, FractureImage
from pyanray.waveforms.imaging._scaling import envelope
from pyanray.waveforms.imaging._settings import ImagingSettings
from pyanray.waveforms.imaging._setup import Setup, unusable
from pyanray.waveforms.modelling import Section

_ACROSS = 0.3  # the sine of 17 degrees
_WEAKEST = 0.1
_OVER_QUARTILE = 6.5  # about the greatest peak in an image of noise
_OVER_NOISE = 20.0  # likewise, with a margin; it was measured as about 12


def image_fractures(
    records: Records | Sequence[Record],
    model: LayeredModel | Section,
    receivers: pd.DataFrame,
    settings: ImagingSettings | None = None,
    *,
    picks: pd.DataFrame | None = None,
    orientations: pd.DataFrame | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Progress = quiet,
) -> FractureImage:
    """An image of what converts P to S, by reverse time and with no knowledge of the sources.

    Parameters
    ----------
    records : list of Record, dict of them, or WaveformFiles
        One source's, each source's, or with picks a catalogue's files.
    model : LayeredModel or Section
        The background, which is smoothed. A `Section` brings its own grid and plane.
    receivers : DataFrame
        `receiver, x, y, z` in metres, named as the records' stations.
    settings : ImagingSettings, optional
        By default they come from the records and the array.
    picks : DataFrame, optional
        A table whose P picks mark the direct wave. For a source with none, it is found.
    orientations : DataFrame, optional
        As from `orient`.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    executor : concurrent.futures.Executor, optional
        Takes each source as a job. The result does not depend on it.
    checkpoint : str or path, optional
        A folder that keeps each source's image, from which an interrupted run goes on.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    FractureImage
        The stack of all the sources, whose `ridges` are the fractures.
    """
    settings = ImagingSettings() if settings is None else settings
    if not isinstance(settings, ImagingSettings):
        raise InputError(f"settings must be ImagingSettings, not {settings!r}")
    names, places = named_points(receivers, "receiver")
    setup = Setup.of(records, model, names, places, settings, picks, orientations)
    section, events, positions = setup.section, setup.events, dict(zip(names, places, strict=True))

    def job_for(number: int) -> Job:
        event = events.get(events.names[number])
        return Job(section, positions, setup.settings, setup.period, threads, event)

    n_sources = len(events.names)
    fixed = [section, *section.compact().values(), list(names), places, setup.settings]
    store = Checkpoint.of(chain(fixed, events.contents()), checkpoint if n_sources > 1 else None)
    is_alone = executor is None and n_sources == 1
    work = partial(image_event, progress=progress if is_alone else quiet)
    stack = _Stack(section, setup.wavelength)
    progress("imaging sources", 0, n_sources)
    results = store.run(work, EventImage, list(map(str, range(n_sources))), job_for, executor)
    for done, (source, result) in enumerate(zip(events.names, results, strict=True), 1):
        stack.add(str(source), result)
        progress("imaging sources", done, n_sources)

    table = pd.DataFrame(stack.events, columns=["source", "status", "receivers", "pulse", "peak"])
    statuses = pd.concat(stack.statuses, ignore_index=True)
    if not (table["status"] == "ok").any():
        if (table["status"] == "no-p").any():
            cause = "no direct P stands out from the noise"
            raise ComputationError(f"{cause}; give picks, or another band or frequency")
        if (table["status"] == "no-coda").any():
            raise InputError(
                "no coda follows the direct P; give longer records, or a shorter pulse"
            )
        raise unusable(statuses["status"])
    is_used = names.isin(statuses["receiver"][statuses["status"] == "ok"])
    points = section.project(places[is_used])[0]
    images = stack.images(settings.stack)
    threshold = stack.threshold(images[0])
    warnings = (
        *setup.warnings,
        *off_plane_warnings(section, "receiver", names[is_used], places[is_used], setup.wavelength),
        *Array.of(section, points[in_line(points)]).warnings(section, setup.period),
        *_warnings(table, statuses, events.unmatched()),
        *stack.warnings(threshold),
    )
    return FractureImage(
        section, *images, threshold, points, table, statuses, setup.settings, warnings
    )


class _Stack:
    """Sums, in the order of the sources."""

    def __init__(self, section: Section, wavelength: float) -> None:
        self.wavelength = wavelength / section.spacing
        self.signed, self.envelopes, self.lit, self.best_lit = np.zeros((4, *section.shape))
        self.events: list[tuple[str, str, int, float, float]] = []
        self.statuses: list[pd.DataFrame] = []
        self.noise = 0.0
        self.oblique: list[str] = []
        self.still: list[str] = []

    def add(self, source: str, result: EventImage) -> None:
        peak = np.nan
        if result.image.size:
            strength = envelope(result.image, self.wavelength)
            self.signed += result.image
            self.envelopes += strength
            self.lit += result.lit
            np.maximum(self.best_lit, result.lit, out=self.best_lit)
            peak, self.noise = float(strength.max()), max(self.noise, float(result.noise))
        used = int((result.statuses == "ok").sum())
        self.events.append((source, str(result.status), used, float(result.pulse), peak))
        rows = {"source": source, "receiver": result.stations, "status": result.statuses}
        self.statuses.append(pd.DataFrame(rows))
        self.oblique += [source] * bool(result.across > _ACROSS)
        self.still += [source] * bool(result.is_still)

    def images(self, how: str) -> tuple[Floats, Floats, Floats]:
        """Means over the sources that light each node, so that one which does not dims nothing."""
        imaged = sum(status == "ok" for _, status, *_ in self.events)
        count = (self.lit + 1e-3 * imaged) / (self.best_lit + 1e-3)
        signed = self.signed / count
        if how == "signed":
            return envelope(signed, self.wavelength).astype(float), signed, self.best_lit
        return self.envelopes / count, signed, self.best_lit

    def threshold(self, strength: Floats) -> float:
        """Above the image's background, as far as the records' noise can account for that."""
        lit = strength[self.best_lit > WELL_LIT]
        background = _OVER_QUARTILE * float(np.quantile(lit, 0.25)) if lit.size else 0.0
        return max(_WEAKEST, min(background, _OVER_NOISE * self.noise))

    def warnings(self, threshold: float) -> Iterator[Finding]:
        if threshold > 2 * _WEAKEST:
            yield Finding(
                "noisy-image",
                f"The records are noisy, so ridges under {threshold:.2g} are not listed. "
                "Try a band, or a signed stack of more sources.",
            )
        if self.oblique:
            yield Finding(
                "oblique-p",
                f"The P wave of {counted(len(self.oblique), 'source')} moves well across the "
                f"section: {some_of(self.oblique)}. A source off the plane misplaces the "
                "ridges.",
            )
        if self.still:
            yield Finding(
                "no-motion-along",
                f"No record of {counted(len(self.still), 'source')} moves along the section: "
                f"{some_of(self.still)}. If those components are dead, converted waves are "
                "lost.",
            )
        if (share := (self.best_lit > WELL_LIT).mean()) < 0.1:
            yield Finding(
                "poorly-lit",
                f"The direct waves light only {share:.0%} of the section; the rest shows nothing.",
            )


def _warnings(
    events: pd.DataFrame, statuses: pd.DataFrame, lost: Iterable[str]
) -> Iterator[Finding]:
    whys = {
        "no-p": "no direct P stands out from the noise",
        "too-few-receivers": f"fewer than {FEWEST} records are usable",
    }
    for status, rows in events[events["status"] != "ok"].groupby("status"):
        count = counted(len(rows), "source")
        yield Finding(
            "sources-dropped", f"Left out {count}, where {whys[status]}: {some_of(rows['source'])}."
        )
    yield from fault_warnings(statuses[~statuses["status"].isin(["ok", *whys])])
    if lost := list(lost):
        yield Finding(
            "picks-unmatched",
            f"The picks of {counted(len(lost), 'source')} match no records: {some_of(lost)}.",
        )
