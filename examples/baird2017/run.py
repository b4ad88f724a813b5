"""Draws figures of Baird et al. (2017): ./dev run python examples/baird2017/run.py -o figures"""

import argparse
from pathlib import Path

import hemispheres
import seismograms
import textures
import wavefronts

FIGURES = {
    "1": wavefronts.figure_1,
    "4": hemispheres.figure_4,
    "5": wavefronts.figure_5,
    "6": seismograms.figure_6,
    "8": textures.figure_8,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw figures of Baird et al. (2017).")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)
    for number, draw in FIGURES.items():
        draw().savefig(folder / f"figure-{number}.png", dpi=150)
        print(folder / f"figure-{number}.png")
