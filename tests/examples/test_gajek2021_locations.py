import re
import runpy
from pathlib import Path

import numpy as np
import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "gajek2021" / "locations.py"


@pytest.fixture(scope="module")
def figures():
    return runpy.run_path(SCRIPT)["FIGURES"]


def test_figure_5_has_the_differences_of_table_1(figures):
    labels = [text for ax in figures["5"]().axes for text in ax.get_legend_handles_labels()[1]]
    percent = [float(re.search(r"([\d.]+)%", label)[1]) for label in labels]
    assert percent == [0.11, 0.11, 0.20, 0.42, 0.86, 0.63, 4.35, 2.77, 3.57]


def test_in_figure_7_faster_rock_pushes_the_event_away(figures):
    peaks = []
    for ax in figures["7"]().axes[:3]:
        mesh = ax.collections[0]
        row, column = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
        peaks.append(mesh.get_coordinates()[row : row + 2, column : column + 2].mean(axis=(0, 1)))
    np.testing.assert_allclose(peaks[0], [300, 260])
    exact, fast, slow = np.linalg.norm(np.array(peaks) - [0, 95], axis=1)
    assert slow < exact < fast


def test_in_figure_8_the_summed_density_holds_every_event(figures):
    mesh = figures["8"](12).axes[0].collections[0]
    corners = mesh.get_coordinates()
    area = np.prod(corners[1, 1] - corners[0, 0])
    assert mesh.get_array().sum() * area == pytest.approx(12, rel=0.02)
