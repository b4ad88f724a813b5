"""Split shear waves in closed form, with a known fast direction and delay."""

import numpy as np
import pandas as pd

from pyanray.waveforms import Record, SplittingSettings, bandpass, measure_splitting

INTERVAL, FREQUENCY, BAND = 0.001, 50.0, (10, 120)
COLOURS = ("band", "red", "wave")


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


def trials(colour, n_split, n_null, snr=5.4):
    """Random waves, measured. Noise adds to the peak, so the default ratio is measured as 6."""
    rng, rows = np.random.default_rng(0), []
    settings = SplittingSettings((0.46, 0.56), 0.03, BAND)
    for number in range(n_split + n_null):
        fast, delay = rng.uniform(-90, 90), rng.uniform(0.2, 0.8) / FREQUENCY
        off = rng.uniform(25, 65) * rng.choice([-1, 1])
        if is_null := number >= n_split:
            delay, off = [(0, off), (delay, 0), (delay, 90)][number % 3]
        traces = split(fast, delay, fast + off) + noise(rng, snr, colour)
        found = measure_splitting(traces, INTERVAL, settings)
        is_held = found.misfit(fast, delay) < 1
        rows.append((colour, is_null, is_held, found.status, found.accepted, found.snr))
    return pd.DataFrame(rows, columns=["colour", "is_null", "is_held", "status", "accepted", "snr"])


def apart(one, other):
    return np.abs((np.asarray(one) - other + 90) % 180 - 90)
