"""The head waves that the shooting engine lacks, as the nearest flat model has them."""

import warnings
from dataclasses import replace

import numpy as np

from pyanray._types import Floats
from pyanray.errors import HeadWaveWarning, counted
from pyanray.models import LayeredModel
from pyanray.rays import _kernel
from pyanray.rays._codes import WAVES
from pyanray.rays._packing import pack_zones
from pyanray.rays._rays import Rays
from pyanray.rays._request import Phase, Request


def head_wave_leads(model: LayeredModel, request: Request, phase: Phase, rays: Rays) -> Floats:
    """`Rays.head_wave_lead`, for rays that were traced for this request."""
    lead = np.zeros(request.shape)
    was_shot = rays.trials is not None
    if not was_shot or request.arrivals == "direct" or not isinstance(phase, str):
        return lead
    packed = pack_zones(model)
    _kernel.call(
        "head_wave_leads",
        **_kernel.sized(integers=packed.integers, reals=packed.reals),
        dip=packed.dip,
        wave=WAVES["S1" if phase == "S" else phase],
        n_threads=_kernel.thread_count(request.threads),
        **_kernel.sized(sources=request.sources, receivers=request.receivers),
        n_pairs=lead.size,
        listed=request.pairs is not None,
        pairs=np.asarray(() if request.pairs is None else request.pairs, np.int32),
        status=np.ascontiguousarray(rays._status, np.int8),
        time=np.ascontiguousarray(rays.time[..., 0] if request.arrivals == "all" else rays.time),
        lead=lead,
    )
    return lead


def describe_leads(lead: Floats, noun: str) -> str:
    """How many of some pairs or picks lack a head wave, and by how much it would lead."""
    finite = lead[np.isfinite(lead)]
    text = (
        f"For {counted(int((lead > 0).sum()), noun)} of {lead.size:,}, the nearest flat model has "
        "a head wave first, which the shooting engine does not trace."
    )
    if finite.any():
        text += f" The ray in its place is late by up to {1e3 * finite.max():.3g} ms."
    if unreached := lead.size - finite.size:
        text += f" There is no ray at all for {counted(unreached, noun)}."
    return text


def note_head_waves(model: LayeredModel, request: Request, phase: Phase, rays: Rays) -> Rays:
    """The rays with their `head_wave_lead`. If any has one, it warns the caller of `trace`."""
    if rays.trials is None or not (lead := head_wave_leads(model, request, phase, rays)).any():
        return rays
    warnings.warn(
        f"{phase}: {describe_leads(lead, 'pair')} Parallel beds keep their head waves, and direct "
        "arrivals need none. In Python, `Rays.head_wave_lead` says which pairs they are.",
        HeadWaveWarning,
        stacklevel=3,
    )
    return replace(rays, _head_wave_lead=lead)
