"""Green functions of uniform media that owe nothing to the tracer or to the slowness integral."""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import signal

from pyanray.elastic import plane_waves


def ricker(time, frequency=100):
    square = (np.pi * frequency * time) ** 2
    return (1 - 2 * square) * np.exp(-square)


def moment_rate(time, frequency=100):
    """Of a moment that peaks at 1."""
    return np.pi * frequency * np.sqrt(2 * np.e) * ricker(time, frequency)


def misfit(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


def exact_motion(stiffness, density, point, mechanism, times, n=(400, 128)):
    """Wang and Achenbach's integral over the wave normals of a hemisphere, for a 100 Hz Ricker.

    It leaves out a term at the origin time, so it holds from two periods after that.
    """
    nodes, weights = leggauss(n[0])
    polar, azimuth = np.pi / 4 * (nodes[:, None] + 1), np.arange(n[1]) * 2 * np.pi / n[1]
    along = np.asarray(point) / np.linalg.norm(point)
    a, b = np.linalg.svd(along[None])[2][1:]
    ring = np.cos(azimuth)[:, None] * a + np.sin(azimuth)[:, None] * b
    normal = np.cos(polar)[..., None] * along + np.sin(polar)[..., None] * ring
    area = np.pi / 4 * weights[:, None] * np.sin(polar) * 2 * np.pi / n[1]
    speed, g, _ = plane_waves(stiffness, normal, density)
    is_force = np.ndim(mechanism) == 1
    push = mechanism if is_force else (normal @ mechanism)[:, :, None] / speed[..., None]
    size = -area[..., None] * (g * push).sum(axis=-1) / (8 * np.pi**2 * density * speed**3)

    step = 5e-6
    cell, share = np.divmod(((normal @ point)[..., None] / speed).ravel() / step, 1)
    cell, fine = cell.astype(int), step * np.arange(int(cell.max()) + 8000)
    pulse = np.gradient((ricker if is_force else moment_rate)(step * np.arange(-4000, 4001)), step)
    motion = []
    for part in (size[..., None] * g).reshape(-1, 3).T:
        spikes = np.bincount(cell, part * (1 - share), len(fine))
        spikes += np.bincount(cell + 1, part * share, len(fine))
        motion.append(np.interp(times, fine, signal.fftconvolve(spikes, pulse, "same")))
    return np.array(motion)
