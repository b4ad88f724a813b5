"""Split shear waves in closed form, with a known fast direction and delay."""

import numpy as np

from pyanray.waveforms import Record, bandpass

INTERVAL, FREQUENCY, BAND = 0.001, 50.0, (10, 120)


def ricker(time, frequency=FREQUENCY):
    phase = (np.pi * frequency * time) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def split(fast, delay, polarisation, interval=INTERVAL, frequency=FREQUENCY):
    """North and east for a second, with the fast wave at its middle."""
    time = np.arange(round(1 / interval)) * interval - 0.5
    axis, off = np.radians([fast, polarisation - fast])
    first = np.cos(off) * ricker(time, frequency)
    second = np.sin(off) * ricker(time - delay, frequency)
    return np.array([[np.cos(axis), -np.sin(axis)], [np.sin(axis), np.cos(axis)]]) @ [first, second]


def noise(rng, snr, colour="band", rows=2):
    """For a wave of peak 1. The ratio is that peak over twice the deviation in the band."""
    samples = rng.normal(size=(rows, round(1 / INTERVAL)))
    if colour == "red":
        samples = samples.cumsum(axis=1)
    if colour == "wave":
        samples = np.array([np.convolve(row, split(0, 0, 0)[0], "same") for row in samples])
    return samples / (2 * snr * bandpass(samples, INTERVAL, BAND).std())


def record(station, fast=30, delay=0.008, polarisation=70, seed=0, **more):
    north, east = split(fast, delay, polarisation)
    data = np.array([east, north, 0 * east]) + noise(np.random.default_rng(seed), 100, rows=3)
    return Record(station, data, INTERVAL, **more)


def apart(one, other):
    return np.abs((np.asarray(one) - other + 90) % 180 - 90)
