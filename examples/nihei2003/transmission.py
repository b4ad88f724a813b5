"""Measures in simulations what the three fractures of Nihei's section 3.5 let through, and what a
fluid-filled one converts: ./dev run python examples/nihei2003/transmission.py -o figures"""

import argparse
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measuring import FREQUENCY, measure
from models import DENSITY, STIFFNESSES, VP, VS

from pyanray import plot
from pyanray.plot import BLUE, GREEN, VERMILION
from pyanray.waveforms import slip_coefficients

ANGLES = (15, 30, 45, 62)
WAVES = ("reflected_p", "reflected_s", "transmitted_p", "transmitted_s")


def theory(angle, bn, bt, frequency=FREQUENCY):
    """In the order of `WAVES`."""
    found = slip_coefficients(angle, frequency, VP, VS, DENSITY, bn, bt)
    return np.abs([*found.reflected.values(), *found.transmitted.values()])


def experiment():
    compliances = 1 / np.array(STIFFNESSES)
    return {
        "frequency": FREQUENCY,
        "stiffness": list(STIFFNESSES),
        "transmission": [measure(0, 0, each, each, periods=4)[2] for each in compliances],
        "transmission_theory": theory(0, compliances, compliances)[2].tolist(),
        # The wave rises straight up, so the fracture dips at the angle of incidence.
        "conversion": [
            {
                "angle": angle,
                "measured": dict(zip(WAVES, measure(angle, angle, 0.0, np.inf), strict=True)),
                "theory": dict(zip(WAVES, theory(angle, 0.0, np.inf), strict=True)),
            }
            for angle in ANGLES
        ],
    }


def draw(results):
    figure = Figure((10, 4), layout="constrained")
    normal, oblique = figure.subplots(1, 2)
    frequencies = np.linspace(0, 250, 251)
    for stiffness, colour in zip(STIFFNESSES, (VERMILION, GREEN, BLUE), strict=True):
        passed = theory(0, 1 / stiffness, 1 / stiffness, frequencies)[2]
        normal.plot(frequencies, passed, color=colour, label=f"{stiffness / 1e9:g} GPa/m")
    normal.plot([FREQUENCY] * 3, results["transmission"], "ko", mfc="none", label="simulated")
    normal.set(xlabel="frequency (Hz)", ylabel="transmitted amplitude", xlim=(0, 250), ylim=(0, 1))
    normal.set_title("(a) P at normal incidence")
    normal.legend(frameon=False, fontsize="small")

    points = [
        [each["angle"], v] for each in results["conversion"] for v in each["measured"].values()
    ]
    oblique.plot(*np.transpose(points), "ko", mfc="none", label="simulated", zorder=3)
    curves = slip_coefficients(np.linspace(0, 90, 181), FREQUENCY, VP, VS, DENSITY)
    plot.slip_coefficients(curves, ax=oblique).set(
        title="(b) a fluid-filled fracture", ylim=(0, 1.02)
    )
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure the coefficients of Nihei's fractures.")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)
    results = experiment()
    (folder / "results.json").write_text(json.dumps(results, indent=2) + "\n")
    draw(results).savefig(folder / "transmission.png", dpi=150)
    for key in ("transmission", "transmission_theory"):
        print(key, *(f"{each:.3f}" for each in results[key]))
    print(folder / "results.json", folder / "transmission.png", sep="\n")
