"""Draws figures of Yu (2016): ./dev run python examples/yu2016/run.py -o figures"""

import argparse
from pathlib import Path

import fabric
import fractures
import logs
import mislocation
import origin_times
import rays
import seismograms
import velocities

FIGURES = {
    "1.1": velocities.figure_1_1,
    "1.2": velocities.figure_1_2,
    "1.3": rays.figure_1_3,
    "2.2": velocities.figure_2_2,
    "2.3": velocities.figure_2_3,
    "2.4": rays.figure_2_4,
    "2.5": rays.figure_2_5,
    "2.7": origin_times.figure_2_7,
    "2.10": origin_times.figure_2_10,
    "2.11": origin_times.figure_2_11,
    "2.12": mislocation.figure_2_12,
    "3.9": seismograms.figure_3_9,
    "3.10": seismograms.figure_3_10,
    "3.11": fabric.figure_3_11,
    "3.12": fabric.figure_3_12,
    "4.7": fractures.figure_4_7,
    "4.8": fractures.figure_4_8,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw figures of Yu (2016).")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument("--log", type=Path, default=logs.PUBLIC_LOG, help="P-129_Kennetcook2.las")
    parser.add_argument("--events", type=int, default=200, help="in Figures 3.13 to 3.15")
    options = parser.parse_args()
    folder = options.output
    FIGURES["3.13"] = lambda: fabric.figure_3_13(options.events)
    FIGURES["3.14"] = lambda: fabric.cloud_figure("initial", options.events)
    FIGURES["3.15"] = lambda: fabric.cloud_figure("optimised", options.events)
    if options.log:
        FIGURES["4.1"] = lambda: logs.figure_4_1(options.log)
    else:
        print("Figure 4.1 is left out: it needs --log, or PYANRAY_DATA")
    folder.mkdir(parents=True, exist_ok=True)
    for number, draw in FIGURES.items():
        draw().savefig(folder / f"figure-{number}.png", dpi=150)
        print(folder / f"figure-{number}.png")
