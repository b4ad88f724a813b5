"""Inverts the real picks of the ToC2ME experiment (Eaton et al., 2018) with `pyanray invert`.

    ./dev run python examples/toc2me/run.py -o toc2me-output

The picks are not part of pyanray; README.md says where they come from.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
CASES = ("ps-held", "s-joint", "s-no-priors")


def run_case(case: str, data: Path, output: Path) -> dict[str, object]:
    """Points a copy of the case's project at the data, inverts it, and measures the result."""
    folder = output / case
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(HERE / "model.csv", folder / "model.csv")
    project = (HERE / f"{case}.toml").read_text().replace("DATA/", f"{data.resolve().as_posix()}/")
    (folder / "project.toml").write_text(project)
    command = ["pyanray", "invert", folder / "project.toml", "-o", folder / "result"]
    subprocess.run([sys.executable, "-m", *command], check=True)

    summary = json.loads((folder / "result" / "summary.json").read_text())
    found = pd.read_csv(folder / "result" / "sources.csv", index_col="source")
    published = pd.read_csv(data / f"{case.partition('-')[0]}-sources.csv", index_col="source")
    shift = found[["x", "y", "z"]] - published
    return {
        "rms_ms": 1000 * summary["rms_final"],
        "scatter_ms": 1000 * summary["scatter_final"],
        "median_epicentre_shift_m": np.hypot(shift["x"], shift["y"]).median(),
        "median_depth_shift_m": shift["z"].median(),
        "warnings": summary["warnings"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Invert the ToC2ME picks.")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    default = Path(os.environ.get("PYANRAY_DATA", "."), "data", "toc2me")
    parser.add_argument("--data", type=Path, default=default, help="the folder of the tables")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    if not (options.data / "receivers.csv").exists():
        parser.error(f"{options.data} has no receivers.csv; give --data, or set PYANRAY_DATA")

    results = {}
    for case in options.cases:
        print(f"\n== {case}", flush=True)
        results[case] = run_case(case, options.data, options.output)
    (options.output / "results.json").write_text(json.dumps(results, indent=2) + "\n")
    print("\n", pd.DataFrame(results).T.drop(columns="warnings").astype(float).round(2).to_string())


if __name__ == "__main__":
    main()
