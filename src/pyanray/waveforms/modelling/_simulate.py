"""`simulate`: a source's waves through a section."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil, floor, log10, prod

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from pyanray._memory import check_memory
from pyanray._types import Floats, Progress, quiet
from pyanray.errors import Finding, InputError, setting_error
from pyanray.survey import as_numbers, check_positive
from pyanray.waveforms._record import Record
from pyanray.waveforms._wavelet import Wavelet
from pyanray.waveforms.modelling._edges import edge_width
from pyanray.waveforms.modelling._grid import Grid
from pyanray.waveforms.modelling._points import reading, whole_field
from pyanray.waveforms.modelling._section import Section
from pyanray.waveforms.modelling._sources import Explosion, Force, PlaneWave
from pyanray.waveforms.modelling._speeds import (
    rounded_down,
    sampling_warnings,
    speed_range,
    stable_time_step,
)
from pyanray.waveforms.modelling._wavefield import Wavefield

_SAMPLES_A_PERIOD = 16
_MOST_STEPS = 10_000_000
_WIDEST_EDGE = 1000  # nodes, as in the kernel
_MOST_VALUES = 2**31 - 1  # the kernel counts the field's in 32 bits


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` recorded.

    Particle velocities in m/s, along the section's x and then z. Times are from the origin's.
    """

    section: Section
    receivers: Floats = field(repr=False)
    times: Floats = field(repr=False)
    velocity: Floats = field(repr=False)
    """Shape (receivers, 2, times)."""
    snapshot_times: Floats = field(repr=False)
    snapshots: NDArray[np.float32] = field(repr=False)
    """Shape (snapshots, 2, rows, columns), on the section's nodes."""
    interval: float
    time_step: float
    warnings: tuple[Finding, ...]

    def records(self, stations: Sequence[str] | None = None) -> list[Record]:
        """East, north and down. The stations are 1, 2, ... unless they are named."""
        names = range(1, len(self.receivers) + 1) if stations is None else stations
        if len(names) != len(self.receivers):
            raise InputError(f"there are {len(names)} stations for {len(self.receivers)} receivers")
        motions = self.section.axes[::2].T @ self.velocity
        return [
            Record(str(name), data, self.interval, self.times[0])
            for name, data in zip(names, motions, strict=True)
        ]


def simulate(
    section: Section,
    source: Explosion | Force | PlaneWave,
    receivers: ArrayLike,
    duration: float,
    frequency: float = 100.0,
    *,
    wavelet: ArrayLike | None = None,
    interval: float | None = None,
    snapshots: ArrayLike = (),
    time_step: float | None = None,
    edge: int | None = None,
    threads: int | None = None,
    progress: Progress = quiet,
) -> Simulation:
    """A source's waves through a section, by finite differences.

    Parameters
    ----------
    section : Section
        The rock and its fractures.
    source : Explosion, Force or PlaneWave
        In the section.
    receivers : array_like, shape (n, 2)
        Their x and z, in metres.
    duration : float
        Seconds after the origin time, until which it runs.
    frequency : float, optional
        In Hz, of a Ricker wavelet, which is centred on the origin time, so the records start early.
    wavelet : array_like, optional
        In its place, samples at `interval` from the origin time on.
    interval : float, optional
        Of the records, in seconds; by default a round number under a sixteenth of the period.
    snapshots : array_like, optional
        The times in seconds at which to keep the whole field, each to the nearest step.
    time_step : float, optional
        The longest to take, in seconds. By default it is stable, and divides the interval.
    edge : int, optional
        The width of the absorbing edges, in nodes.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    progress : callable, optional
        Called with the name of a task, the steps done, and the steps in all or None.

    Returns
    -------
    Simulation
        Particle velocities in m/s, at the receivers and in the snapshots.

    Examples
    --------
    >>> rock = Section.isotropic(1.0, np.full((101, 9), 3000.0), 1731, 2100)
    >>> run = simulate(rock, PlaneWave(depth=100), [4, 10], duration=0.05)
    >>> upward = -run.velocity[0, 1]
    >>> f"{upward.max():.2f} m/s at {run.times[upward.argmax()]:.3f} s"
    '1.00 m/s at 0.030 s'
    """
    if not isinstance(section, Section):
        raise InputError(
            f"section must be a Section, such as Section.of_model gives, not {section!r}"
        )
    if not isinstance(source, Explosion | Force | PlaneWave):
        raise InputError(f"source must be an Explosion, a Force or a PlaneWave, not {source!r}")
    check_positive("duration", duration)
    points = as_numbers("receivers", receivers, "rows of x and z")
    points = section.inside("a receiver", points) if points.size else np.zeros((0, 2))
    pulse = _pulse(wavelet, frequency, interval)
    grid, warnings = choose_grid(section, pulse.frequency, pulse.interval, time_step, edge)

    dt, every = grid.time_step, round(pulse.interval / grid.time_step)
    first, last = (
        floor(pulse.span[0] / pulse.interval + 1e-9),
        ceil(duration / pulse.interval - 1e-9),
    )
    # Step n gives the velocities at start + n dt.
    start, n_steps = first * pulse.interval, (last - first) * every + 1
    if n_steps > _MOST_STEPS:
        raise setting_error(
            "duration", f"{duration:g} s is over {_MOST_STEPS:,} steps of {dt:.3g} s"
        )
    wanted = np.ravel(as_numbers("snapshots", snapshots, "times in seconds"))
    if not ((wanted >= start) & (wanted <= last * pulse.interval + dt / 4)).all():
        raise setting_error("snapshots", f"must be at times from {start:g} to {duration:g} s")
    stills = np.round((wanted - start) / dt).astype(int)
    kept = 8.0 * len(stills) * np.prod(section.shape) + 16.0 * len(points) * (last - first + 1)
    what = "a grid of {1:,} by {0:,} nodes, with its records and snapshots,".format(*grid.shape)
    check_memory(what, grid.memory + kept, "take a wider spacing, or fewer snapshots")

    forces, stresses = source._emit(grid, pulse)
    sensors = [whole_field(grid, {name: reading(grid, name, points)}) for name in ("vx", "vz")]
    wave = Wavefield(grid, forces.rows, stresses.rows, sparse.vstack(sensors, "csr"), threads)
    history, traces = pulse.history(), np.empty((last - first + 1, 2 * len(points)))
    pictures = np.empty((len(stills), 2, *section.shape), np.float32)
    done = 0
    for stop in np.union1d(np.arange(n_steps, 0, -wave.steps_a_call), stills + 1):
        progress("time steps", done, n_steps)
        times = start + dt * np.arange(done, stop)[:, None]
        recorded = wave.advance(
            history(times - dt / 2 - forces.delays), history(times - stresses.delays)
        )
        sampled = recorded[-done % every :: every]
        traces[ceil(done / every) :][: len(sampled)] = sampled
        if (stills == stop - 1).any():
            pictures[stills == stop - 1] = wave.velocity()
        done = int(stop)
    wave.check()

    velocity = traces.reshape(len(traces), 2, -1).transpose(2, 1, 0)
    clock = pulse.interval * np.arange(first, last + 1, dtype=float)
    return Simulation(
        section,
        points,
        clock,
        velocity,
        start + dt * stills,
        pictures,
        pulse.interval,
        dt,
        warnings,
    )


def choose_grid(
    section: Section, frequency: float, interval: float, time_step: float | None, edge: int | None
) -> tuple[Grid, tuple[Finding, ...]]:
    """For waves of that peak frequency, with a step that divides the interval; and any warnings."""
    (slowest, fastest), stable = speed_range(section), stable_time_step(section)
    if time_step is not None:
        check_positive("time_step", time_step)
        if time_step > stable:
            raise setting_error(
                "time_step",
                f"{time_step:g} s may be unstable; take {rounded_down(stable)} s or less",
            )
    if edge is None:
        edge = edge_width(fastest / (frequency * section.spacing))
    elif not (isinstance(edge, int | np.integer) and 8 <= edge <= _WIDEST_EDGE):
        raise setting_error("edge", f"must be from 8 to {_WIDEST_EDGE} nodes, not {edge!r}")
    steps = max(ceil(interval / (time_step or stable) - 1e-9), 1)
    grid = Grid(section, interval / steps, int(edge))
    if prod(grid.field_shape) > _MOST_VALUES:
        what = "a grid of {1:,} by {0:,} nodes, with its edges,".format(*grid.shape)
        raise InputError(f"{what} is too large; take a wider spacing or a smaller section")
    return grid, (*section.warnings, *sampling_warnings(section, slowest, frequency))


def _pulse(wavelet: ArrayLike | None, frequency: float, interval: float | None) -> Wavelet:
    if interval is None:
        if wavelet is not None:
            raise setting_error("interval", "must be given with a wavelet's samples")
        check_positive("frequency", frequency)
        longest = 1 / (_SAMPLES_A_PERIOD * frequency)
        decade = 10.0 ** floor(log10(longest))
        interval = max(step * decade for step in (1, 2, 2.5, 5) if step * decade <= longest * 1.001)
    return Wavelet.of(wavelet, frequency, interval)
