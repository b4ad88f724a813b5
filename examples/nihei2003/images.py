"""Figures 12 and 13: fractures imaged with no knowledge of the source. Both are synthetic."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from models import fracture_comb, three_fractures

from pyanray.plot import GREY, draw_fractures, fracture_image
from pyanray.waveforms import ImagingSettings, image_fractures, simulate


def images(experiment, *conditions):
    """The imaging smooths the section, and so takes its fractures out."""
    records, (x, z) = simulate(*experiment).records(), experiment.receivers.T
    receivers = pd.DataFrame(
        {"receiver": [each.station for each in records], "x": x, "y": 0, "z": z}
    )
    return [
        image_fractures(records, experiment.section, receivers, ImagingSettings(condition=each))
        for each in conditions
    ]


def draw(image, section, ax, title, signed=False):
    fracture_image(image, ax, signed=signed).set(title=title, xlabel="x (m)")
    draw_fractures(section, ax)
    jumps = np.flatnonzero(np.diff(section.c33[:, 0]))
    tops = section.z[jumps[np.diff(jumps, prepend=-2) > 1] + 1]
    ax.hlines(tops, *section.extent[:2], GREY, lw=0.4, label="layers")


def add_legend(figure):
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def figure_12(quick=False):
    fractured, intact = (three_fractures(2.5 if quick else 1.25, each) for each in (True, False))
    converted, vector = images(fractured, "converted", "vector")
    figure = Figure((13, 7.2), layout="constrained")
    a, b, c, d = figure.subplots(2, 2).flat
    draw(vector, fractured.section, a, "(a) Nihei's vector product", signed=True)
    draw(converted, fractured.section, b, "(b) divergence times curl", signed=True)
    draw(converted, fractured.section, c, "(c) the envelope of (b)")
    draw(*images(intact, "converted"), intact.section, d, "(d) the same without fractures")
    d.images[0].set_clim(c.images[0].get_clim())
    return add_legend(figure)


def figure_13(quick=False):
    experiment = fracture_comb(spacing=30.0 if quick else 15.0)
    vector, converted = images(experiment, "vector", "converted")
    figure = Figure((9, 8.8), layout="constrained")
    a, b = figure.subplots(2)
    draw(vector, experiment.section, a, "(a) Nihei's vector product", signed=True)
    draw(converted, experiment.section, b, "(b) the envelope of divergence times curl")
    return add_legend(figure)
