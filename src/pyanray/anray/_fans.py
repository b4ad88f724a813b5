"""The rays of a run block that has no receivers."""

import numpy as np

from pyanray._types import Floats
from pyanray.anray._angles import fan_angles
from pyanray.anray._conventions import (
    CRITICAL,
    KM,
    SINGULAR,
    WAVE_TYPES,
    describe_ind,
    ind_on_interface,
    slowness_direction,
    wave_code,
)
from pyanray.anray._deck import RunBlock, Wave
from pyanray.anray._ground import Ground
from pyanray.anray._source import Source
from pyanray.anray._traced import TracedRay, points_of
from pyanray.rays import LONGEST, Ray, shoot

_RAYS_AT_ONCE = 1000
_STEPS = 200  # in the longest ray, which is enough to draw a curved one

_INDS = {"critical": CRITICAL, "singular": SINGULAR}
_ENDINGS = {
    "ok": "still on its way, far from the source",
    "left-model": "never entered the model",
    "fluid": "met a fluid as an S wave",
    "out-of-range": "crossed too many interfaces",
}


def trace_fan(
    ground: Ground, block: RunBlock, source: Source, wave: Wave, prof: float, threads: int | None
) -> list[TracedRay]:
    angles = np.column_stack(fan_angles(wave.declinations, wave.azimuths, prof))
    phase = wave_code(wave.code) if wave.kc else WAVE_TYPES[wave.code[0][1]]
    duration, fan = _time_to_leave(ground, source, wave), []
    for some in np.split(angles, range(_RAYS_AT_ONCE, len(angles), _RAYS_AT_ONCE)):
        directions = slowness_direction(some[:, 0], some[:, 1], block.mori)
        rays = shoot(
            ground.model,
            source.start,
            directions,
            phase,
            duration=duration,
            step=duration / _STEPS,
            threads=threads,
        )
        fan += [
            _ended(ground, block, wave, ray, *pair) for ray, pair in zip(rays, some, strict=True)
        ]
    return fan


def _time_to_leave(ground: Ground, source: Source, wave: Wave) -> float:
    """Long enough for each segment to cross the model, or where it has no sides, to go far."""
    depth = max(np.ptp([*ground.model.top / KM, source.position[2]]), 0.25)
    width = float(np.hypot(*np.ptp(ground.box, axis=0))) if ground.has_bottom else 2 * depth
    is_p = all(kind == 3 for _, kind in wave.followed)
    speeds = ground.model.ends(*["vp0", "vs0"][: 1 if is_p else 2])
    slowest = 0.7 * speeds[speeds > 0].min() / KM  # anisotropy may slow it further
    return min(float(len(wave.followed) * np.hypot(width, depth) / slowest), LONGEST / 2)


def _ended(
    ground: Ground, block: RunBlock, wave: Wave, ray: Ray, declination: float, azimuth: float
) -> TracedRay:
    is_above_bottom = ray.layer <= ground.n_layers
    points = points_of(ray, block.tsour)[is_above_bottom]
    ind, ending = _INDS.get(ray.status), _ENDINGS.get(ray.status)
    if not (is_inside := ground.within_sides(points[:, 1:3])).all():
        points = _cut_at_side(ground, points[: is_inside.argmin() + 1])
        ind, ending = None, "left through a side"
    elif len(points) and (ray.status in ("left-model", "off-code") or not is_above_bottom.all()):
        interface = int(np.abs(ground.depths(*points[-1, 1:3]) - points[-1, 3]).argmin()) + 1
        ind, ending = ind_on_interface(interface), None
        if wave.kc and 1 + (np.diff(ray.time) == 0).sum() < len(wave.code):
            ind, ending = None, f"left its code on interface {interface}"
    if ending is None:
        ending = ray.status if ind is None else describe_ind(ind)
    return TracedRay(declination, azimuth, ind, ending, points)


def _cut_at_side(ground: Ground, points: Floats) -> Floats:
    """The last point is outside. Only a deck's model has sides, and its rays are straight."""
    inside, outside = points[-2:]
    step = (outside - inside)[1:3]
    room = np.clip(outside[1:3], *ground.box) - inside[1:3]
    fraction = np.divide(room, step, out=np.ones(2), where=step != 0).min()
    return np.vstack([points[:-1], inside + fraction * (outside - inside)])
