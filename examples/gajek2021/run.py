"""Runs the tests of Gajek (2021): ./dev run python examples/gajek2021/run.py -o figures"""

import argparse
from pathlib import Path

import calibration
import fractures
import head_waves
import locations
import pandas as pd
import splitting


def thinning(quick):
    """Test V."""
    if quick:
        return calibration.thinning_layer(range(1), [60])
    return calibration.thinning_layer(range(5), [1, 10, 20, 40, 60, 80, 100])


def tests(folder, quick):
    """Writes and prints the tables of tests I to VI, and returns that of test V."""
    seeds, stages = (range(1), [5]) if quick else (range(20), calibration.STAGES)
    table = pd.concat([calibration.table_3(seeds, stages), calibration.by_priors(seeds, stages)])
    thin = thinning(quick)
    effective = calibration.effective_anisotropy(seeds)
    for name, each in (("tests-1-to-4", table), ("test-5", thin), ("test-6", effective)):
        each.to_csv(folder / f"{name}.csv", index=False)
    medians = {
        "Table 3: CF0 by stage": calibration.beside_his(table),
        "Test V": thin.drop(columns="seed").groupby("thickness").median(),
        "Test VI": effective.drop(columns="seed").groupby("scenario").median(),
    }
    for title, each in medians.items():
        print(title, each.round(3), "", sep="\n")
    return thin


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run the tests and draw figures of Gajek (2021).")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="one seed, and only the last stage")
    parser.add_argument("--figures-only", action="store_true", help="leave out the tests' tables")
    options = parser.parse_args()
    folder = options.output
    folder.mkdir(parents=True, exist_ok=True)
    sampling = (60, ["microseismic"]) if options.quick else ()
    figures = {
        "5": locations.figure_5,
        "7": locations.figure_7,
        "8": lambda: locations.figure_8(12 if options.quick else 183),
        "20": lambda: calibration.figure_20(2000 if options.quick else 51_000),
        "24": lambda: calibration.figure_24(
            thinning(options.quick) if options.figures_only else tests(folder, options.quick)
        ),
        "43": head_waves.figure_43,
        "46": splitting.figure_46,
        "50": lambda: fractures.figure_50(*sampling),
        "52": lambda: fractures.figure_52(*sampling),
    }
    for number, draw in figures.items():
        draw().savefig(folder / f"figure-{number}.png", dpi=150)
        print(folder / f"figure-{number}.png")
