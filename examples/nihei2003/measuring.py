"""A fracture's plane-wave coefficients, measured in a simulation."""

from functools import cache

import numpy as np
from models import DENSITY, VP, VS

import pyanray as pa
from pyanray.waveforms import DiscreteFracture, PlaneWave, Section, simulate

FREQUENCY = 100.0
PERIOD = 1 / FREQUENCY
STANDOFF = 8.0  # m, of the receiver on each side
ROCK = pa.LayeredModel(0, VP, VS, density=DENSITY)


def measure(angle, dip, bn, bt, spacing=1.25, periods=1.5):
    """The moduli of the reflected P and SV, and then of the transmitted, at 100 Hz.

    A plane P wave meets the fracture `angle` degrees from its normal. Each wave is kept for that
    many `periods` after its peak, and the tips are so far off that their diffractions come later.
    """
    times, plain = record(angle, dip, 0.0, 0.0, spacing, periods)
    _, cracked = record(angle, dip, bn, bt, spacing, periods)
    along, across = frame(dip)
    p, s = np.radians(angle), np.arcsin(np.sin(np.radians(angle)) * VS / VP)
    ray = np.sin(p) * along + np.cos(p) * across
    incident = ray @ plain[2]
    peak = times[incident.argmax()]

    def amplitude(trace, delay):
        late = (times - peak - delay) / PERIOD
        window = np.sin(np.pi / 2 * np.clip(2 * (periods - late), 0, 1)) ** 2
        return abs(np.sum(trace * window * np.exp(2j * np.pi * late)))

    found = []
    for side, motion in ((-1, cracked[0] - plain[0]), (1, cracked[1])):
        p_motion = np.sin(p) * along + side * np.cos(p) * across
        s_motion = np.cos(s) * along - side * np.sin(s) * across
        waves = np.linalg.solve(np.column_stack([p_motion, s_motion]), motion)
        found += map(amplitude, waves, STANDOFF * np.array([np.cos(p) / VP, np.cos(s) / VS]))
    return np.array(found) / amplitude(incident, 0.0)


def frame(dip):
    """The fracture's directions up its dip and across it."""
    cosine, sine = np.cos(np.radians(dip)), np.sin(np.radians(dip))
    return np.array([-cosine, -sine]), np.array([sine, -cosine])


@cache
def record(angle, dip, bn, bt, spacing, periods):
    """Before the fracture, behind it and on it. It passes a little off the nodes, as most do."""
    (along, across), heading = frame(dip), np.radians(dip - angle)
    clear, sine = VP * (periods + 0.5) * PERIOD + STANDOFF, np.sin(np.radians(angle))
    tips = np.outer([-clear / (1 - sine), clear / (1 + sine)], along)
    receivers = np.outer([-STANDOFF, STANDOFF, 0], across)
    points = np.vstack([tips, receivers])
    top, depth = points[:, 1].min() - 5.4, points[:, 1].max() + 10

    left, right, start = points[:, 0].min() - 5.4, points[:, 0].max() + 5, 0.0
    if heading:
        # An oblique wave fades toward the section's sides. What leaves from there must be late too.
        path = depth * np.cos(heading) + clear
        whole = np.roots([np.cos(heading) ** 2, 2 * path * np.sin(heading), depth**2 - path**2])
        whole += 0.22 * np.ptp(whole) * np.sign(whole - whole.mean())
        left, right = min(left, *whole), max(right, *whole)
        start = left if heading > 0 else right
    arrival = (depth * np.cos(heading) - start * np.sin(heading)) / VP

    fractures = [DiscreteFracture(*tips, bn, bt)]
    section = Section.of_model(ROCK, (left, right), (top, depth), spacing, fractures=fractures)
    duration = arrival + periods * PERIOD + STANDOFF / VS
    run = simulate(section, PlaneWave(depth, dip - angle), receivers, duration, FREQUENCY)
    return run.times, run.velocity
