"""The exact waves of a line force and a line explosion in uniform isotropic rock."""

import numpy as np
from scipy.special import hankel2

VP, VS, DENSITY = 3000.0, 1731.0, 2100.0


def exact_velocity(offset, times, frequency, force=None):
    """Shape (2, times), for a Ricker wavelet. With no force, the moment's rate is that wavelet."""
    n, interval = 16 * len(times), times[1] - times[0]
    omega = 2 * np.pi * np.fft.rfftfreq(n, interval)[1:]
    ratio = (omega / (2 * np.pi * frequency)) ** 2
    spectrum = 2 / (np.sqrt(np.pi) * frequency) * ratio * np.exp(-ratio + 1j * omega * times[0])
    r = np.hypot(*offset)
    ray, p, s = np.asarray(offset) / r, omega * r / VP, omega * r / VS
    if force is None:
        motion = np.outer(ray, -1j * omega * hankel2(1, p) / (4 * DENSITY * VP**3))
    else:
        near = hankel2(1, p) / (p * VP**2) - hankel2(1, s) / (s * VS**2)
        along = ray * (ray @ force)
        motion = np.outer(along, hankel2(0, p) / VP**2 - near)
        motion += np.outer(force - along, hankel2(0, s) / VS**2 + near)
        motion *= omega / (4 * DENSITY)
    return np.fft.irfft(np.pad(motion * spectrum, ((0, 0), (1, 0))), n)[:, : len(times)] / interval
