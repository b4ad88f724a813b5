"""Random fractured stacks, and rays through uniform ones by plain linear algebra."""

import numpy as np

from pyanray import LayeredModel, Thomsen, elastic
from pyanray.errors import ModelError
from pyanray.rays._engines import _has_fold

GRADED = ("vp0", "vs0", "epsilon", "delta", "gamma", "density", "zn", "zt")


def fractured_stack(rng, gradients=False, softness=1.0):
    """Two to four layers, of which at least one has vertical fractures, and none a folded sheet."""
    while True:
        n = rng.integers(2, 5)
        vp0 = rng.uniform(2800, 4800, n)
        epsilon = rng.uniform(0, 0.3, n) * (rng.random(n) < 0.85)
        has_fractures = (rng.random(n) < 0.5) | (np.arange(n) == rng.integers(n))
        zt = np.where(has_fractures, softness * 10 ** rng.uniform(-12, -11, n), np.nan)
        columns = {
            "vp0": vp0,
            "vs0": vp0 / rng.uniform(1.6, 2, n),
            "epsilon": epsilon,
            "delta": epsilon * rng.uniform(0, 1, n),
            "gamma": epsilon * rng.uniform(0.5, 1.5, n),
            "density": rng.uniform(2300, 2700, n),
            "zn": zt * rng.uniform(0, 1, n),
            "zt": zt,
        }
        is_graded = gradients & (rng.random(n) < 0.7) & (np.arange(n) < n - 1)
        common = rng.uniform(0.88, 1.2, n)
        for name in GRADED if gradients else ():
            change = common if name.startswith("v") else 1
            bottom = columns[name] * change * rng.uniform(0.96, 1.04, n)
            columns[f"{name}_bottom"] = np.where(is_graded, bottom, np.nan)
        tops = np.cumsum(rng.uniform(60, 250, n)) - 60
        try:
            model = LayeredModel(tops, fracture_strike=rng.uniform(0, 180, n), **columns)
        except ModelError:
            continue
        if not _has_fold(model):
            return model


def points_in(rng, model, count, reach=500):
    depths = rng.uniform(model.top[0], model.top[-1] + 150, count)
    return np.column_stack([rng.uniform(-reach, reach, (count, 2)), depths])


def stiffness_of(model, layer):
    """By inverting compliances, in the fractures' own axes (Yu Eq. 4.1-4.2)."""
    stiffness = Thomsen(*model.ends(*GRADED[:6])[layer, 0]).stiffness
    if np.isnan(model.zt[layer]):
        return stiffness
    slip = np.diag([model.zn[layer], 0, 0, 0, model.zt[layer], model.zt[layer]])
    angle = np.radians(model.fracture_strike[layer])
    axes = [[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]
    return elastic.rotate(np.linalg.inv(np.linalg.inv(stiffness) + slip), axes)


def downgoing(stiffness, density, p):
    """P, S1 and S2 at a horizontal slowness: (ray velocity, SH share), or None if evanescent."""
    tensor = elastic._stiffness.as_tensor(stiffness) / density * 1e-6
    b = 1e3 * np.append(p, 0)
    square, cross = tensor[:, 2, :, 2], tensor[:, 2] @ b
    flat = np.einsum("ijkl,j,l->ik", tensor, b, b) - np.eye(3)
    lower = -np.linalg.solve(square, np.hstack([flat, cross + cross.T]))
    roots = np.linalg.eigvals(np.vstack([np.eye(3, 6, 3), lower]))
    waves = []
    for rank, q2 in enumerate(np.sort((roots**2).real)[::2]):
        if q2 < 1e-6:
            waves.append(None)
            continue
        _, g, velocity = elastic.plane_waves(stiffness, [*b[:2], np.sqrt(q2)], density)
        across = np.array([-p[1], p[0], 0]) / np.hypot(*p)
        waves.append((velocity[rank], (g[rank] @ across) ** 2))
    return waves


def ray_down(model, upper, lower, p, phase):
    """The offset, time and worst mixing of the ray with a given slowness; None if there is none."""
    edges = np.clip([-np.inf, *model.top[1:], np.inf], upper, lower)
    offset, time, mixing = np.zeros(2), 0.0, 0.0
    for layer in np.flatnonzero(np.diff(edges)):
        waves = downgoing(stiffness_of(model, layer), model.density[layer], p)
        if phase in ("SH", "SV"):
            if None in waves[1:]:
                return None
            wave = (max if phase == "SH" else min)(waves[1:], key=lambda wave: wave[1])
            mixing = max(mixing, abs((phase == "SH") - wave[1]))
        elif (wave := waves[("P", "S1", "S2").index(phase)]) is None:
            return None
        seconds = np.diff(edges)[layer] / wave[0][2]
        offset, time = offset + seconds * wave[0][:2], time + seconds
    return offset, time, mixing
