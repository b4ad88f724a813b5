"""Synthetic records of P and S waves on straight rays, whose onsets and directions are known."""

import numpy as np
import pandas as pd

from pyanray.waveforms import Record

VP, VS, INTERVAL = 4000.0, 2300.0, 0.0005
WELL = pd.DataFrame(
    {"receiver": [f"R{n}" for n in range(8)], "x": 0.0, "y": 0.0, "z": 1500 + 30.0 * np.arange(8)}
)


def wavelet(times, frequency, power=1):
    """Berlage's, which starts at 0 as t to the power + 1, with a peak of 1."""

    def shape(cycles):
        return cycles**power * np.exp(-2 * (power + 0.5) * cycles) * np.sin(2 * np.pi * cycles)

    return shape(frequency * np.clip(times, 0, None)) / abs(shape(np.linspace(0, 3, 300))).max()


def travel_times(source, receivers=WELL):
    distance = np.linalg.norm(receivers[["x", "y", "z"]].to_numpy() - source, axis=1)
    return distance / VP, distance / VS


def event_records(events, length=0.8, snr=20, shear=2, seed=0, start=0.0, receivers=WELL):
    """`events` are (position, origin time); `snr` is the P wave's peak over the noise's RMS."""
    rng, times = np.random.default_rng(seed), np.arange(0, length, INTERVAL)
    data = rng.normal(size=(len(receivers), 3, len(times))) / snr
    for source, t0 in events:
        rays = receivers[["x", "y", "z"]].to_numpy() - source
        for motion, ray, p, s in zip(data, rays, *travel_times(source, receivers), strict=True):
            across = np.cross(ray, [0.3, 0.1, 1])
            motion += np.outer(ray / np.linalg.norm(ray), wavelet(times - t0 - p, 120))
            motion += shear * np.outer(across / np.linalg.norm(across), wavelet(times - t0 - s, 80))
    names = receivers["receiver"]
    return [Record(name, each, INTERVAL, start) for name, each in zip(names, data, strict=True)]


def as_recorded(record, azimuth, tilt=0, toward=0, signs=(1, 1, 1)):
    """By a tool that was turned to an azimuth while upright, and then leaned."""
    a, t, d = np.radians([azimuth, tilt, toward])
    down, ahead = np.array([0, 0, 1.0]), np.array([np.sin(d), np.cos(d), 0])
    right = np.array([np.cos(d), -np.sin(d), 0])
    down, ahead = np.cos(t) * down + np.sin(t) * ahead, np.cos(t) * ahead - np.sin(t) * down
    one = np.cos(a - d) * ahead + np.sin(a - d) * right
    two = np.cos(a - d) * right - np.sin(a - d) * ahead
    data = np.array([two, one, down]) @ record.data * np.array(signs)[:, None]
    return Record(record.station, data, record.interval, record.start, is_oriented=False)
