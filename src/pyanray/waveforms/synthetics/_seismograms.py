"""`seismograms`: one source's arrivals, summed in the frequency domain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError
from pyanray.models import USUAL_DENSITY, LayeredModel
from pyanray.rays import Shooting, as_points, check_model
from pyanray.survey import named_points
from pyanray.waveforms._record import Record, Time, as_time
from pyanray.waveforms.synthetics import _slowness
from pyanray.waveforms.synthetics._arrivals import Arrival
from pyanray.waveforms.synthetics._axis import Axis
from pyanray.waveforms.synthetics._emitter import Emitter, Wave
from pyanray.waveforms.synthetics._mechanisms import as_mechanism
from pyanray.waveforms.synthetics._plane_waves import Complexes, Leg
from pyanray.waveforms.synthetics._routes import share_an_interface
from pyanray.waveforms.synthetics._settings import Settings
from pyanray.waveforms.synthetics._validity import ray_fault

_FAINT = 1e-4  # of the wavelet's spectrum: the integral leaves out such frequencies
_INTEGRABLE = {"P": ("P",), "SV": ("SV",), "SH": ("SH",), "S": ("SV", "SH")}


def seismograms(
    model: LayeredModel,
    source: ArrayLike,
    receivers: ArrayLike | pd.DataFrame,
    mechanism: ArrayLike,
    *,
    t0: Time = 0.0,
    **settings: Any,
) -> list[Record]:
    """A synthetic record for each receiver, in m or m/s along x east, y north and z down.

    A model with no density is given 2500 kg/m3. Where the slowness integral does not hold, rays
    stand in; `synthesise` tells of both.

    Parameters
    ----------
    model : LayeredModel
        The ground, flat or 3-D.
    source : array_like, shape (3,)
        Its x, y and z, in metres.
    receivers : DataFrame or array_like
        A table with `receiver, x, y, z`, or points of shape (n, 3), named 1, 2, ...
    mechanism : array_like, shape (3,) or (3, 3)
        A force in N, or a moment tensor in N m, such as `double_couple` gives.
    t0 : float or Timestamp, optional
        The origin time, in seconds or as a date.
    **settings
        Any of the other parameters.

    Returns
    -------
    list of Record
        A record's `status` is `ok`, or says why not to trust it, such as `caustic` or `shadow`. It
        holds what did arrive, and is NaN if nothing did.

    Other Parameters
    ----------------
    method : {"ray", "slowness"}
        `slowness` is for VTI beds, flat or dipping, and holds at the cusps of SV too.
    phases : sequence
        Names and wave codes, as for `trace`. By default P and S, which is every S wave.
    frequency : float
        In Hz, of a Ricker wavelet that is centred on each arrival (default: 100).
    wavelet : array_like
        Samples to use instead, of which the first falls on each arrival. A force is multiplied by
        the wavelet. A moment's rate has its shape, and the moment peaks at the tensor given.
    interval, start, duration : float
        In seconds. By default 0.0005, from the origin to the last arrival.
    motion : {"displacement", "velocity"}
        The first is the default.
    snr, seed : float, int
        Noise in the wavelet's band, with an RMS of each record's peak motion over `snr`.

    Examples
    --------
    >>> model = LayeredModel(top=0, vp0=3000, vs0=1500, density=2500)
    >>> (record,) = seismograms(model, [0, 0, 0], [300, 0, 0], mechanism=[1e6, 0, 0])
    >>> print(record.status, record.times[record.data[0].argmax()], f"{record.data.max():.3g} m")
    ok 0.1 1.18e-08 m
    """
    chosen = Settings.of(settings)
    position = as_points("source", source)
    if len(position) != 1:
        raise InputError(f"source must be one point, not {len(position)}; synthesise takes many")
    emitter = Emitter(prepared(model, chosen), position[0], as_mechanism(mechanism))
    rng = np.random.default_rng(chosen.seed)
    made = gather(emitter, *named_receivers(receivers), as_time(t0), chosen, rng)
    return [each.record for each in made]


class Made(NamedTuple):
    record: Record
    arrivals: list[tuple[Arrival, str]]
    """Each with the method that gave its waveform."""


def prepared(model: LayeredModel, settings: Settings) -> LayeredModel:
    check_model(model)
    Shooting(amplitudes=True).check_model(model)
    if settings.method == "slowness":
        _slowness.check_model(model)
        if {"S1", "S2"} & set(settings.phases):
            raise InputError("the slowness integral follows SV and SH; name those, or S")
    return model.replace(density=USUAL_DENSITY) if np.isnan(model.density).all() else model


def named_receivers(receivers: ArrayLike | pd.DataFrame) -> tuple[list[str], Floats]:
    if isinstance(receivers, pd.DataFrame):
        names, points = named_points(receivers, "receiver")
        return list(names), points
    if not len(points := as_points("receivers", receivers)):
        raise InputError("there are no receivers")
    return [str(number + 1) for number in range(len(points))], points


def gather(
    emitter: Emitter,
    names: Sequence[str],
    points: Floats,
    t0: Time,
    settings: Settings,
    rng: np.random.Generator,
) -> Iterator[Made]:
    """One source's records, which share their time axis."""
    if isinstance(t0, float) and not np.isfinite(t0):
        raise InputError(f"t0 must be seconds or a date, not {t0}")
    waves = emitter.waves(points, settings.phases)
    times = [each.time for at in waves for wave in at for each in wave.arrivals]
    axis = Axis.of(settings, max(times, default=0.0), has_moment=emitter.mechanism.ndim == 2)
    blank = Record("", np.full((3, axis.length), np.nan), settings.interval, t0)
    blank = replace(blank, start=blank.time_at(settings.start))
    for name, point, found in zip(names, points, waves, strict=True):
        if (point == emitter.position).all():
            yield Made(replace(blank, station=name, data=blank.data.copy(), status="at-source"), [])
            continue
        response, arrivals, status = _response(emitter, point, found, axis, settings)
        data = axis.samples(response) if arrivals else blank.data.copy()
        if arrivals and not any(axis.holds(each.time) for each, _ in arrivals):
            status = "outside-record"
        if arrivals and settings.snr:
            data += np.linalg.norm(data, axis=0).max() / settings.snr * axis.noise(rng)
        yield Made(replace(blank, station=name, data=data, status=status), arrivals)


def _response(
    emitter: Emitter, point: Floats, waves: list[Wave], axis: Axis, settings: Settings
) -> tuple[Complexes, list[tuple[Arrival, str]], str]:
    """The spectrum for an impulse, the arrivals in it, and the record's status."""
    response, summed = np.zeros((3, len(axis.omega)), complex), set[str]()
    if settings.method == "slowness":
        response, summed = _integrated(emitter, point, axis, settings)
    distance = float(np.linalg.norm(point - emitter.position))
    arrivals, faults = [], []
    for wave in waves:
        is_summed = wave.phase in summed
        rays = [each for each in wave.arrivals if not (is_summed and each.kind == "direct")]
        for ray in rays:
            response += np.outer(ray.motion, np.exp(1j * axis.omega * ray.time))
        arrivals += [(each, "ray" if each in rays else "slowness") for each in wave.arrivals]
        if not is_summed:
            faults.append(ray_fault(wave, distance, settings.pulse.frequency))
    if share_an_interface(emitter.model, emitter.position, point):
        faults += ["grazing" for each, _ in arrivals if each.kind == "direct"]
    status = next(filter(None, faults), "ok" if arrivals else waves[0].absence)
    return response, arrivals, status


def _integrated(
    emitter: Emitter, point: Floats, axis: Axis, settings: Settings
) -> tuple[Complexes, set[str]]:
    """The sum of the integrals that hold at this receiver, and the phases that they stand for."""
    names = [each for each in settings.phases if isinstance(each, str)]
    wanted = [wave for name in names for wave in _INTEGRABLE[name]]
    # The integral is over the slowness along the beds, so it is taken in their frame.
    beds, flat = emitter.model._beds, emitter.model._in_beds
    axes, (source, receiver) = beds.axes, beds.point_in_beds([emitter.position, point])
    mechanism = emitter.mechanism @ axes
    mechanism = axes.T @ mechanism if mechanism.ndim == 2 else mechanism
    flat = flat.replace(top=axes[2, 2] * flat.top) if beds.angle else flat
    legs = Leg.between(flat, source[2], receiver[2])
    _slowness.check_legs(flat, legs, "SV" in wanted)
    strong = np.flatnonzero(np.abs(axis.source) > _FAINT * np.abs(axis.source).max())
    band = slice(strong[0], strong[-1] + 1)
    response, summed = np.zeros((3, len(axis.omega)), complex), set[str]()
    for family in ({"P"}, {"SV", "SH"}):  # the S waves need each other near the vertical
        waves = [wave for wave in wanted if wave in family]
        integrals = [_slowness.Integral(legs, wave, receiver - source) for wave in waves]
        tapers = [taper for each in integrals if (taper := each.taper(settings.pulse.period))]
        if len(tapers) < len(waves):
            continue
        for integral, taper in zip(integrals, tapers, strict=True):
            is_alone = len(waves) < len(family)
            part = integral.spectrum(mechanism, axis.omega[band], taper, is_alone)
            response[:, band] += axes @ part
        summed |= {name for name in names if family.issuperset(_INTEGRABLE[name])}
    return response, summed
