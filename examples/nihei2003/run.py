"""Draws figures of Nihei (2003): ./dev run python examples/nihei2003/run.py -o figures"""

import argparse
from pathlib import Path

import images
import scattering

FIGURES = {
    "4": scattering.figure_4,
    "5": scattering.figure_5,
    "7": scattering.figure_7,
    "9": scattering.figure_9,
    "10": scattering.figure_10,
    "12": images.figure_12,
    "13": images.figure_13,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw figures of Nihei (2003).")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="on coarse grids, whose S waves ring")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    for number, draw in FIGURES.items():
        draw(arguments.quick).savefig(arguments.output / f"figure-{number}.png", dpi=150)
        print(arguments.output / f"figure-{number}.png")
