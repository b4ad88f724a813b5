"""`trace`: checks its arguments, picks an engine and returns the arrivals."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats, Ints
from pyanray.errors import InputError, check_choice, layer_error, some_of
from pyanray.models import LayeredModel, Parameters
from pyanray.rays._codes import PHASES, SELECTIONS, STATUSES
from pyanray.rays._engines import ENGINES, choose_engine
from pyanray.rays._head_waves import note_head_waves
from pyanray.rays._links import links_of
from pyanray.rays._packing import pack_for
from pyanray.rays._rays import Rays
from pyanray.rays._request import PATCHES, Phase, Request, Shooting, WaveCode
from pyanray.rays._shear import SHEAR_RULES, trace_shear, waves_of
from pyanray.rays._two_point import trace_pairs

FARTHEST = 1e12  # m


def trace(
    model: LayeredModel,
    sources: ArrayLike,
    receivers: ArrayLike,
    phase: Phase = "P",
    *,
    arrivals: str = "first",
    engine: str = "auto",
    derivatives: bool | Parameters = False,
    paths: bool = False,
    pairs: ArrayLike | None = None,
    threads: int | None = None,
    amplitudes: bool = False,
    patches: Collection[str] = PATCHES,
    tolerance: float = 1e-10,
    shear: str = "auto",
) -> Rays:
    """Two-point rays from each source to each receiver.

    Points are (x east, y north, z depth) in metres.

    Parameters
    ----------
    model : LayeredModel
        The ground, flat or 3-D.
    sources, receivers : array_like, shape (n, 3)
        Their positions. One point may have shape (3,).
    phase : str or sequence of (int, str), optional
        `P`, `SV` or `SH`; `S`, the first shear wave that carries energy; `S1` and `S2`, the faster
        and the slower. Or a wave code: a (layer, wave) for each segment; the same layer twice is a
        reflection.
    arrivals : {"first", "direct", "all"}, optional
        The earliest of any kind, the earliest direct or turning ray, or every arrival.
    engine : {"auto", "layered", "shooting"}, optional
        `auto` is `layered` where that can do it all, and otherwise `shooting`. Unless the model is
        flat and monoclinic, other `patches` or another `tolerance` make it `shooting` too.
    derivatives : bool or Parameters, optional
        True for those of time by every Thomsen parameter, or the `Parameters` that are wanted.
    paths : bool, optional
        Whether to return points along each ray.
    pairs : array_like of int, shape (n, 2), optional
        (source, receiver) indices, to trace only those.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.
    amplitudes : bool, optional
        Whether to compute them, which needs the shooting engine.
    patches : collection of str, optional
        Which of the shooting engine's two patches for shear singularities are on: `eigenvectors`
        and `continuity`.
    tolerance : float, optional
        The relative error of a step of the shooting engine.
    shear : {"auto", "waves", "sheets"}, optional
        Whether `S1` and `S2` are the earlier and the later of the whole SV and SH waves, or keep to
        the faster and the slower sheet in each layer. `auto` is `waves` where every layer has a
        symmetry axis, and otherwise `sheets`.

    Returns
    -------
    Rays
        Its `time` is in seconds, with shape (sources, receivers) or (pairs,).

    Warns
    -----
    HeadWaveWarning
        If the shooting engine lacks a head wave that would be first. See `Rays.head_wave_lead`.

    Examples
    --------
    >>> model = LayeredModel(top=0, vp0=3000, vs0=1500, gamma=0.28125)
    >>> trace(model, [0, 0, 900], [[0, 0, 0], [750, 0, 900]], "SH").time
    array([[0.6, 0.4]])
    """
    check_model(model)
    if isinstance(phase, str):
        check_choice("phase", phase, PHASES)
    check_choice("arrivals", arrivals, SELECTIONS)
    check_choice("engine", engine, ENGINES)
    check_choice("shear", shear, SHEAR_RULES)
    shooting = Shooting(amplitudes, patches, tolerance)
    shooting.check_model(model)
    if engine == "auto" and shooting.is_tuned and not model.is_flat_monoclinic:
        engine = "shooting"
    sources, receivers = as_points("sources", sources), as_points("receivers", receivers)
    request = Request(
        sources,
        receivers,
        pairs=None if pairs is None else _as_pairs(pairs, len(sources), len(receivers)),
        arrivals=arrivals,
        parameters=_as_parameters(derivatives, model),
        paths=paths,
        threads=threads,
        engine=engine,
        shear=shear,
        shooting=shooting,
    )
    rays = trace_request(model, request, phase)
    refuse_shear_in_fluid(model, request, rays)
    if engine != "auto" or rays.trials is not None:
        return note_head_waves(model, request, phase, rays)
    # The caller may change its arrays before it reads the spreading.
    kept = replace(request, sources=sources.copy(), receivers=receivers.copy())
    shoot = partial(_shoot_again, model, kept, rays.phase)
    counts_trials = not (model.is_flat_vti or model.is_flat_monoclinic)
    return replace(rays, _shoot=shoot, _counts_trials=counts_trials)


def _shoot_again(model: LayeredModel, request: Request, phase: str) -> Rays:
    """Rays among which are those that the layered engine found, but for its head waves."""
    request = replace(request, engine="shooting", parameters=None, paths=False)
    has_axes = pack_for(model, "shooting").has_axes(model)
    if phase != "S" and len(waves_of(phase, has_axes, request.shear)) > 1:
        # A head wave can change which of SV and SH is S1.
        request, phase = replace(request, arrivals="all"), "S"
    return trace_request(model, request, phase)


def trace_request(model: LayeredModel, request: Request, phase: Phase) -> Rays:
    """Traces checked arguments. A pair that has no ray gets a status and never an error."""
    request = replace(request, engine=choose_engine(model, request, phase))
    packed = pack_for(model, request.engine)
    if request.parameters is not None and not request.parameters.are_thomsen:
        request = replace(request, links=links_of(model, request.parameters, packed))
    keep_all = request.arrivals == "all"

    def trace_wave(wave: Phase) -> Rays:
        return trace_pairs(packed, request, WaveCode.of(wave, len(model)))

    waves = waves_of(phase, packed.has_axes(model), request.shear) if isinstance(phase, str) else ()
    if len(waves) > 1:
        rays = trace_shear(trace_wave, str(phase), waves, keep_all)
    else:
        rays = trace_wave(phase)
    return rays if keep_all else rays._take(0)


def check_model(model: object) -> None:
    if not isinstance(model, LayeredModel):
        raise InputError(f"model must be a model, such as read_model returns, not {model!r}")


def as_points(what: str, points: ArrayLike) -> Floats:
    try:
        array = np.ascontiguousarray(np.atleast_2d(np.asarray(points, dtype=float)))
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, in an array of shape (n, 3)") from None
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"{what} must have shape (n, 3), not {np.shape(points)}")
    if not -FARTHEST < array.min(initial=0) <= array.max(initial=0) < FARTHEST:
        rows = np.flatnonzero(~(np.abs(array) < FARTHEST).all(axis=1))
        raise InputError(f"{what} must be finite positions in metres; rows {some_of(rows)} are not")
    return array


def _as_pairs(pairs: ArrayLike, n_sources: int, n_receivers: int) -> Ints:
    array = np.asarray(pairs)
    if array.ndim != 2 or array.shape[1] != 2 or array.dtype.kind not in "iu":
        raise InputError("pairs must be whole numbers, in an array of shape (n, 2)")
    outside = np.flatnonzero(((array < 0) | (array >= [n_sources, n_receivers])).any(axis=1))
    if outside.size:
        raise InputError(f"rows {some_of(outside)} of pairs name no source or no receiver")
    return array.astype(np.int32)


def _as_parameters(derivatives: bool | Parameters, model: LayeredModel) -> Parameters | None:
    if isinstance(derivatives, bool | np.bool_):
        return Parameters.of(model) if derivatives else None
    if not isinstance(derivatives, Parameters) or len(derivatives.index) != len(model):
        raise InputError("derivatives must be True, False, or Parameters.of(model, ...)")
    return derivatives


def refuse_shear_in_fluid(model: LayeredModel, request: Request, rays: Rays) -> None:
    if rays.phase not in PHASES[1:] or model.vs0.all():
        return
    blocked = np.argwhere(rays._status == STATUSES.index("fluid"))
    if blocked.size:
        source, receiver = blocked[0] if request.pairs is None else request.pairs[blocked[0, 0]]
        ends = np.array([request.sources[source], request.receivers[receiver]])
        depths = sorted(ends[:, 2])
        first = int(model._in_beds.layer_at(model._beds.depth_in_beds(ends).min()))
        layer = first + int(np.argmax(model.vs0[first:] == 0))
        raise layer_error(
            layer + 1,
            f"vs0 = 0 makes it a fluid, so no {rays.phase} wave passes between depths "
            f"{depths[0]:g} and {depths[1]:g}",
            model.name[layer],
        )
