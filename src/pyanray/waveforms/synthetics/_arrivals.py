"""Every ray of one phase from one source, with its amplitude."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats
from pyanray.models import LayeredModel
from pyanray.rays import Phase, Rays, Request, Shooting, choose_engine, shoot, trace_request

_SAME_RAY = 1e-3  # radians between take-off directions
_HIT = 1e-3  # of the distance


@dataclass(frozen=True, eq=False)
class Arrival:
    receiver: int
    phase: str
    kind: str
    time: float
    kmah: int
    spreading: float
    slowness: Floats
    """At the source, as is the polarisation."""
    polarisation: Floats
    amplitude: NDArray[np.complex128]
    """As for `Rays`."""
    motion: NDArray[np.complex128] = field(default_factory=lambda: np.zeros(3, complex))
    """From the real source, over its history: in m for a force, and m s for a moment tensor."""


def rays_to(
    model: LayeredModel, source: Floats, receivers: Floats, phase: Phase
) -> tuple[list[str], list[Arrival]]:
    """The tracer's status for each receiver, and the arrivals at all of them."""
    request = Request(source[None], receivers, arrivals="all")
    rays = trace_request(model, replace(request, shooting=Shooting(amplitudes=True)), phase)
    vectors = rays.source_slowness, rays.source_polarisation, rays.amplitude
    arrivals = []
    for at in zip(*np.nonzero(np.isfinite(rays.time)), strict=True):
        facts = str(rays.kind[at]), float(rays.time[at]), int(rays.kmah[at]), rays.spreading[at]
        p, g, amplitude = (each[at] for each in vectors)
        arrivals.append(Arrival(int(at[1]), rays.phase, *facts, p, g, amplitude))
    if phase in ("S1", "S2") and choose_engine(model, request, phase) == "azimuthal":
        arrivals += _overlooked(model, request, rays)
    return rays.status[0].tolist(), arrivals


def _overlooked(model: LayeredModel, request: Request, known: Rays) -> Iterator[Arrival]:
    """Beside a singularity a fan can miss a ray that the layered engine finds. It is shot anew."""
    rays, source = trace_request(model, request, known.phase), request.sources[0]
    p = rays.source_slowness[0]
    gaps = np.linalg.norm(p[:, :, None] - known.source_slowness[0][:, None], axis=-1)
    is_known = (gaps < _SAME_RAY * np.linalg.norm(p, axis=-1, keepdims=True)).any(axis=-1)
    is_wanted = ~is_known & (rays.kind[0] == "direct") & (rays.time[0] > 0)
    for receiver, slot in np.argwhere(is_wanted).tolist():
        time, target = float(rays.time[0, receiver, slot]), request.receivers[receiver]
        duration = time * (1 - 1e-6)  # short of any interface that the receiver is on
        (ray,) = shoot(
            model, source, p[receiver, slot], rays.phase, duration=duration, amplitudes=True
        )
        assert ray.amplitude is not None
        if np.linalg.norm(ray.position[-1] - target) < _HIT * np.linalg.norm(target - source):
            facts = "direct", time, int(ray.kmah[-1]), ray.spreading[-1]
            vectors = ray.slowness[0], ray.polarisation[0], ray.amplitude[-1]
            yield Arrival(receiver, rays.phase, *facts, *vectors)
