"""Inverts real splitting at Askja, Iceland (Bacon et al., 2022), for the strike of its cracks.

    ./dev run python examples/askja/run.py -o askja-output

The measurements are not part of pyanray; README.md says where they come from.
"""

import argparse
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd

import pyanray as pa
from pyanray import cli


def selection(data: Path) -> pd.DataFrame:
    """The rows of MFAST's table that the authors kept."""
    rows = pd.read_csv(data / "HETO.summ", na_values=[-12345])
    labels = pd.read_csv(data / "inspected_splits.csv")
    event = rows["1event"].str.split(".").str[:6].str.join(".")
    return rows[
        event.isin(labels.loc[labels["Label"] == 1, "EventID"])
        & (rows["gradeABCNR"] == "ACl")
        & (rows["20SNR"] >= 4)
        & (rows["Dfast"] <= 10)
        & (rows["Dtlag"] <= 0.05)
        & (rows["tlag"] <= 0.48)
        & rows["depthkm"].between(-0.5, 10)
        & (rows["anginc"] <= 50)
        & ~((rows["year"] == 2014) & (rows["doy_det"] > 227))  # the dyke of Bardarbunga
    ]


def splitting_table(rows: pd.DataFrame) -> pd.DataFrame:
    """In pyanray's columns, along straight rays."""
    names = {"1event": "source", "stat": "station", "baz": "back_azimuth", "anginc": "incidence"}
    names |= {"fast": "fast", "Dfast": "fast_sigma", "tlag": "delay", "Dtlag": "delay_sigma"}
    table = rows[list(names)].rename(columns=names)
    return table.assign(distance=1000 * np.hypot(rows["10dist(ev-stat)"], rows["depthkm"]))


def mean_speeds(data: Path, depth: float) -> tuple[float, float]:
    """Of P and S, in m/s, from sea level down to that depth in km."""
    nodes, *speeds = np.loadtxt(data / "askja_vmodel.txt").T
    vp, vs = (1000 / np.mean(1 / np.interp(np.linspace(0, depth), nodes, v)) for v in speeds)
    return vp, vs


def mean_direction(degrees: pd.Series) -> float:
    return np.angle(np.exp(2j * np.radians(degrees)).mean(), deg=True) / 2 % 180


def main() -> None:
    parser = argparse.ArgumentParser(description="Invert the splitting at Askja's station HETO.")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    default = Path(os.environ.get("PYANRAY_DATA", "."), "data", "askja")
    parser.add_argument("--data", type=Path, default=default, help="the folder of HETO.summ")
    options = parser.parse_args()
    if not (options.data / "HETO.summ").exists():
        parser.error(f"{options.data} has no HETO.summ; give --data, or set PYANRAY_DATA")

    rows, table = selection(options.data), options.output / "splitting.csv"
    pa.io.write_table(splitting_table(rows), table)
    vp, vs = mean_speeds(options.data, rows["depthkm"].median())
    rock = f"--vp0 {vp:.0f} --vs0 {vs:.0f} --density 2700".split()
    if status := cli.main(["splitting", "invert", str(table), *rock, "-o", str(options.output)]):
        raise SystemExit(status)
    strike = json.loads((options.output / "summary.json").read_text())["strike"]
    print(f"Strike {strike:.1f}, beside a mean fast direction of {mean_direction(rows.fast):.1f}")


if __name__ == "__main__":
    main()
