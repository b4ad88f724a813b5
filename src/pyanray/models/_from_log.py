"""A starting model from a well log and formation tops."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.errors import Finding, InputError, ModelError, counted
from pyanray.models._layered import LayeredModel
from pyanray.models._tops import Tops
from pyanray.rocks import CLAY_SIGMA, ENOUGH_SAMPLES, MOST_CLAY, Interval, WellLog, clay_anisotropy

_GOOD_COVERAGE = 0.8
_STRONG_TREND = 0.1


@dataclass(frozen=True, eq=False)
class LogModel:
    """What `model_from_log` returns."""

    model: LayeredModel
    log: WellLog
    """At the model's depths."""
    samples: tuple[int, ...]
    """How many were averaged in each layer."""
    coverage: Floats
    """The share of each layer that they stand for. The last layer ends with the log."""
    priors: dict[str, dict[str, list[float]]]
    """For `project.replace(priors=...)`. Empty if no layer has a clay plus kerogen fraction."""
    warnings: tuple[Finding, ...]


def model_from_log(
    log: WellLog,
    tops: ArrayLike | pd.DataFrame,
    *,
    gradients: bool = False,
    depth_shift: float = 0.0,
    vp_vs: float | None = None,
) -> LogModel:
    """A layer for each top, with the Backus average of the log within it.

    Parameters
    ----------
    log : WellLog
        Such as `io.read_log` returns.
    tops : array_like or DataFrame
        Depths in metres on the log's own scale, or a table `top, [name, clay_kerogen]`. Where that
        fraction is given, epsilon and gamma come from it and not from the log.
    gradients : bool, optional
        Makes vp0, vs0 and density linear in each layer but the last, a half-space.
    depth_shift : float, optional
        Metres to add to the log's depths and the tops, to reach the project's datum.
    vp_vs : float, optional
        The ratio to assume where the log has no vs.

    Returns
    -------
    LogModel
        The `model`, with its `priors`, each layer's `coverage`, and `warnings`.

    Examples
    --------
    >>> log = WellLog(range(100), vp=[3000] * 40 + [4000] * 60, vs=2000, density=2500)
    >>> model_from_log(log, [0, 40]).model.vp0
    array([3000., 4000.])
    """
    if not isinstance(log, WellLog):
        raise InputError("log must be a WellLog; pyanray.io.read_log reads one from a LAS file")
    if not np.isfinite(depth_shift):
        raise InputError(f"the depth shift must be a number of metres, not {depth_shift}")
    layers, warnings = Tops(tops), list(log.warnings)
    curves = np.array([log.vp, _shear_velocity(log, vp_vs, warnings), log.density])
    intervals = Interval.split(log.depth, curves, layers.depth)
    has_density = not np.isnan(log.density).all()
    if not has_density:
        warnings.append(
            Finding(
                "no-density",
                "The log has no density. It is taken as uniform, and the model has none.",
            )
        )

    rows = []
    for row, interval in enumerate(intervals):
        if not interval.thickness.any():
            raise layers.error(row, _why_empty(interval, log.depth, curves))
        clay, doubts = layers.clay[row], list(_doubts(interval, layers.clay[row], has_density))
        graded = _graded_layer(interval, clay) if gradients else None
        if row == len(intervals) - 1:
            if graded and abs(trend := graded["vp0_bottom"] / graded["vp0"] - 1) > _STRONG_TREND:
                doubts.append(
                    f"it is a half-space and so constant, though vp changes by {trend:.0%} down "
                    "the log; add a top near the log's end"
                )
            graded = None
        elif gradients and graded is None:
            doubts.append("the log does not support a gradient, so it is constant")
        if doubts:
            warnings.append(
                Finding("doubtful-layer", f"Layer {layers.label(row)}: {'; '.join(doubts)}.")
            )
        rows.append(graded or _layer(interval, asdict(interval.average()), clay))

    table = pd.DataFrame(rows).assign(top=layers.depth + depth_shift, name=layers.names)
    model = LayeredModel.from_frame(table)
    return LogModel(
        model,
        log.shifted(depth_shift),
        samples=tuple(len(interval.depth) for interval in intervals),
        coverage=np.array([interval.coverage for interval in intervals]),
        priors=_priors(model, layers.clay),
        warnings=tuple(warnings),
    )


def _shear_velocity(log: WellLog, vp_vs: float | None, warnings: list[Finding]) -> Floats:
    missing = np.isnan(log.vs) & ~np.isnan(log.vp)
    if vp_vs is None:
        if np.isnan(log.vs + log.vp).all():
            remedy = "name its curve (--vs), or assume a ratio (--vp-vs 1.8)"
            raise InputError(f"the log has no shear velocity; {remedy}", log.file)
        return log.vs
    if not np.sqrt(4 / 3) < vp_vs <= 20:
        raise InputError(f"the ratio of vp to vs must be from 1.16 to 20, not {vp_vs:g}")
    if missing.any():
        warnings.append(
            Finding(
                "vs-assumed",
                f"vs is assumed to be vp / {vp_vs:g} in {counted(int(missing.sum()), 'sample')}, "
                f"{missing.sum() / np.isfinite(log.vp).sum():.0%} of the log. There, vs0 and the "
                "anisotropy of the layering are not measurements.",
            )
        )
    return np.where(missing, log.vp / vp_vs, log.vs)


def _why_empty(interval: Interval, depth: Floats, curves: Floats) -> str:
    first, last = depth[np.isfinite(curves[:2]).all(axis=0)][[0, -1]]
    has_p = ~np.isnan(curves[0, (depth >= interval.top) & (depth < interval.bottom)])
    remedy = "assume a ratio (--vp-vs 1.8)" if has_p.any() else "give tops in metres, as logged"
    return (
        f"no sample in this layer, from {interval.top:g} m, has both vp and vs; those that do "
        f"span {first:.1f} to {last:.1f} m. Remove this top, or {remedy}"
    )


def _doubts(interval: Interval, clay: float, has_density: bool) -> Iterator[str]:
    if interval.coverage < _GOOD_COVERAGE:
        yield f"the log covers only {interval.coverage:.0%} of it"
    if len(interval.depth) < ENOUGH_SAMPLES:
        yield f"it rests on only {counted(len(interval.depth), 'sample')}"
    if has_density and interval.density_coverage < _GOOD_COVERAGE:
        yield f"only {interval.density_coverage:.0%} of its samples have a density"
    if clay > MOST_CLAY:
        yield f"its epsilon and gamma are those of {MOST_CLAY:.0%} clay, where Yu's table ends"


def _layer(interval: Interval, values: dict[str, float], clay: float) -> dict[str, float]:
    if not np.isnan(clay):
        values["epsilon"], values["gamma"] = np.round(clay_anisotropy(clay), 6).tolist()
    if not interval.density_coverage:
        return {key: value for key, value in values.items() if not key.startswith("density")}
    return values


def _graded_layer(interval: Interval, clay: float) -> dict[str, float] | None:
    if not (fit := interval.graded_average()):
        return None
    values = asdict(fit[0])
    for name, factors in zip(("vp0", "vs0", "density"), fit[1], strict=True):
        values[name], values[f"{name}_bottom"] = values[name] * factors
    layer = _layer(interval, values, clay)
    try:  # the trends of vp and vs may meet at a face
        half_space = {name: layer[name] for name in THOMSEN_PARAMETERS}
        LayeredModel.from_frame(pd.DataFrame([layer, half_space]).assign(top=[0, 1]))
    except ModelError:
        return None
    return layer


def _priors(model: LayeredModel, clay: Floats) -> dict[str, Any]:
    if np.isnan(clay).all():
        return {}
    sigma = np.where(np.isnan(clay), np.inf, CLAY_SIGMA)
    return {
        name: {"mean": getattr(model, name).tolist(), "sigma": sigma.tolist()}
        for name in ("epsilon", "gamma")
    }
