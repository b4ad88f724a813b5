"""The S rays of a catalogue, from the tracer."""

from collections.abc import Iterator

import numpy as np

from pyanray._types import Floats
from pyanray.models import LayeredModel
from pyanray.rays import Request, trace_request
from pyanray.waveforms.splitting._rows import Arrival


def traced_arrivals(
    model: LayeredModel, source: Floats, receivers: Floats, threads: int | None
) -> Iterator[Arrival]:
    """The earliest direct S ray to each receiver. One that has none has no direction."""
    request = Request(source[None], receivers, arrivals="direct", paths=True, threads=threads)
    rays = trace_request(model, request, "S")
    assert rays.paths is not None
    for time, path in zip(rays.time[0], rays.paths[0], strict=True):
        if not time > 0:
            yield Arrival()
            continue
        legs = np.diff(path, axis=0)
        lengths = np.linalg.norm(legs, axis=1)
        last = np.flatnonzero(lengths > 1e-6 * lengths.sum())[-1]
        yield Arrival(legs[last] / lengths[last], True, float(lengths.sum()), float(time))
