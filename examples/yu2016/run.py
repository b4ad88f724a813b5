"""Draws figures of Yu (2016): ./dev run python examples/yu2016/run.py -o figures"""

import argparse
from pathlib import Path

import compliances
import fabric
import fractures
import logs
import matplotlib as mpl
import mislocation
import origin_times
import overview
import rays
import seismograms
import shales
import surveys
import velocities

from pyanray.plot import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION


def figures(events: int, quick: bool) -> dict:
    """The function that draws each figure, by its number in the thesis."""
    nodes = 5 if quick else 21
    return {
        "1.1": velocities.figure_1_1,
        "1.2": velocities.figure_1_2,
        "1.3": rays.figure_1_3,
        "1.6": surveys.figure_1_6,
        "2.1": fractures.figure_2_1,
        "2.2": velocities.figure_2_2,
        "2.3": velocities.figure_2_3,
        "2.4": rays.figure_2_4,
        "2.5": rays.figure_2_5,
        "2.7": origin_times.figure_2_7,
        "2.8": surveys.figure_2_8,
        "2.9": logs.figure_2_9,
        "2.10": origin_times.figure_2_10,
        "2.11": origin_times.figure_2_11,
        "2.12": lambda: mislocation.figure_2_12(5 if quick else 31),
        "3.1": surveys.figure_3_1,
        "3.2": logs.figure_3_2,
        "3.3": shales.figure_3_3,
        "3.4": shales.figure_3_4,
        "3.5": shales.figure_3_5,
        "3.6": shales.figure_3_6,
        "3.7": shales.figure_3_7,
        "3.8": surveys.figure_3_8,
        "3.9": seismograms.figure_3_9,
        "3.10": seismograms.figure_3_10,
        "3.11": fabric.figure_3_11,
        "3.12": fabric.figure_3_12,
        "3.13": lambda: fabric.figure_3_13(events),
        "3.14": lambda: fabric.cloud_figure("initial", events),
        "3.15": lambda: fabric.cloud_figure("optimised", events),
        "3.16": shales.figure_3_16,
        "3.17": shales.figure_3_17,
        "4.1": logs.figure_4_1,
        "4.2": compliances.figure_4_2,
        "4.5": compliances.figure_4_5,
        "4.6": compliances.figure_4_6,
        "4.7": fractures.figure_4_7,
        "4.8": lambda: fractures.figure_4_8(nodes),
        "4.9": lambda: compliances.figure_4_9(nodes),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw figures of Yu (2016).")
    parser.add_argument("only", nargs="*", metavar="FIGURE", help="such as 3.11; by default, all")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument("--log", type=Path, default=logs.PUBLIC_LOG, help="P-129_Kennetcook2.las")
    parser.add_argument("--events", type=int, help="in Figures 3.13 to 3.15; by default, 200")
    parser.add_argument("--quick", action="store_true", help="few events, coarse grids, few pixels")
    options = parser.parse_args()
    if options.events is not None and options.events < 1:
        parser.error("--events must be 1 or more")

    drawings = figures(options.events or (3 if options.quick else 200), options.quick)
    drawings["overview"] = overview.figure
    if options.log and options.log.is_file():
        drawings["4.1-kennetcook"] = lambda: logs.kennetcook(options.log)
    elif options.log != logs.PUBLIC_LOG:
        parser.error(f"there is no file {options.log}")
    if unknown := [name for name in options.only if name not in drawings]:
        parser.error(f"cannot draw {', '.join(unknown)}; choose from {', '.join(drawings)}")

    colours = [BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY]
    mpl.rcParams["axes.prop_cycle"] = mpl.cycler(color=colours)
    options.output.mkdir(parents=True, exist_ok=True)
    for name in options.only or drawings:
        file = options.output / f"{'figure-' if name[0].isdigit() else ''}{name}.png"
        drawings[name]().savefig(file, dpi=50 if options.quick else 150)
        print(file, flush=True)


if __name__ == "__main__":
    main()
