"""Picks the waveforms of ToC2ME's event B, orients the geophones, and measures splitting.

    ./dev run python examples/toc2me/waveforms.py -o toc2me-output

The waveforms are not part of pyanray; README.md says where they come from.
"""

import argparse
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from obspy.io.sac import SACTrace

from pyanray import Project, io
from pyanray.plot import BLUE, PHASE_COLOURS, record_section, splitting_diagnostics
from pyanray.waveforms import SplittingSettings, measure_catalogue, orient, pick

HERE = Path(__file__).parent
EVENT = "B"
BANDS = ((5, 30), (30, 125))  # Hz: two halves of the default band, whose noise is independent
SPLITTING = SplittingSettings(window=(-0.03, 0.2), max_delay=0.08, band=(5, 60))


def header_picks(folder: Path) -> pd.DataFrame:
    """SAC's t1 and t2, which are P and S."""
    rows = []
    for file in sorted(folder.glob("*Z.SAC")):
        header = SACTrace.read(file, headonly=True)
        for phase, seconds in (("P", header.t1), ("S", header.t2)):
            if seconds is not None and np.isfinite(seconds):
                time = pd.Timestamp((header.reftime + seconds).ns, tz="UTC")
                rows.append((header.kstnm, phase, time))
    return pd.DataFrame(rows, columns=["receiver", "phase", "header"])


def compare(picks: pd.DataFrame, headers: pd.DataFrame) -> tuple[pd.DataFrame, dict]:
    both = picks.merge(headers, on=["receiver", "phase"])
    both["late_ms"] = 1000 * (both["time"] - both["header"]).dt.total_seconds()
    return both, {
        phase: {
            "picked": int((picks["phase"] == phase).sum()),
            "in_headers": int((headers["phase"] == phase).sum()),
            "in_both": len(late),
            "median_late_ms": late.median(),
            "scatter_ms": 1.48 * (late - late.median()).abs().median(),
            "within_30_ms": int((late.abs() <= 30).sum()),
        }
        for phase, late in both.groupby("phase")["late_ms"]
    }


def orientations(records, picks: pd.DataFrame, data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table, and as a check the azimuths that each of two separate bands gives."""
    tables = io.read_receivers(data / "receivers.csv"), io.read_sources(data / "ps-sources.csv")
    model = io.read_model(HERE / "model.csv")
    whole, low, high = (
        orient({EVENT: records}, *tables, picks, model, band=band).orientations
        for band in (None, *BANDS)
    )
    check = low.merge(high, on="receiver", suffixes=("_low", "_high")).dropna()
    check["difference"] = (check["azimuth_high"] - check["azimuth_low"] + 180) % 360 - 180
    check["sigma"] = np.hypot(check["azimuth_sigma_low"], check["azimuth_sigma_high"])
    return whole, check


def splitting(records, picks: pd.DataFrame, table: pd.DataFrame, data: Path):
    """The table, and each station's measurement."""
    tables = (
        io.read_receivers(data / "receivers.csv"),
        picks,
        io.read_sources(data / "ps-sources.csv"),
    )
    project, found = Project(io.read_model(HERE / "model.csv"), *tables), {}
    # Slow ground turns the rays to the vertical, which the model does not know.
    return measure_catalogue(
        {EVENT: records},
        project,
        SPLITTING,
        frame="horizontal",
        orientations=table,
        inspect=lambda source, station, measurement: found.update({station: measurement}),
    ), found


def draw(records, picks: pd.DataFrame, both: pd.DataFrame, check: pd.DataFrame) -> Figure:
    figure = Figure((12, 8), layout="constrained")
    axes = figure.subplot_mosaic("ab;ac", width_ratios=(3, 2))
    by_name = {record.station: record for record in records}
    shown = picks[picks["phase"] == "P"].sort_values("time")["receiver"][::3]
    record_section([by_name[name].filtered((5, 125), False) for name in shown], picks, axes["a"])

    for phase, late in both.groupby("phase")["late_ms"]:
        label = f"{phase} ({(late.abs() > 60).sum()} of {len(late)} off the scale)"
        axes["b"].hist(
            late,
            np.arange(-60, 61, 5),
            color=PHASE_COLOURS[phase],
            histtype="step",
            lw=1.5,
            label=label,
        )
    axes["b"].set(xlabel="automatic pick minus the header's (ms)", ylabel="stations")
    axes["b"].legend(frameon=False, loc="upper left", fontsize="small")

    low, high = check["azimuth_low"], check["azimuth_low"] + check["difference"]
    errors = check["azimuth_sigma_high"], check["azimuth_sigma_low"]
    axes["c"].errorbar(low, high, *errors, fmt="o", ms=3, lw=0.7, color=BLUE)
    axes["c"].axline((0, 0), slope=1, color="k", lw=0.5)
    across, up = (f"from {first}-{last} Hz (degrees)" for first, last in BANDS)
    axes["c"].set(xlabel=across, ylabel=up, title="Azimuth of component 1, with one sigma")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description="Pick and orient the ToC2ME waveforms.")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    default = Path(os.environ.get("PYANRAY_DATA", "."), "data", "toc2me")
    parser.add_argument("--data", type=Path, default=default, help="the folder of the tables")
    options = parser.parse_args()
    if not (folder := options.data / "waveforms").is_dir():
        parser.error(f"{options.data} has no waveforms; give --data, or set PYANRAY_DATA")

    records = io.read_waveforms(folder)
    picks = pick({EVENT: records}).picks
    both, results = compare(picks, header_picks(folder))
    table, check = orientations(records, picks, options.data)
    results["orientations"] = {
        **table["status"].value_counts().to_dict(),
        "median_sigma": table.dropna()["azimuth_sigma"].median(),
        "in_both_bands": len(check),
        "median_difference_of_bands": check["difference"].abs().median(),
        "bands_within_two_sigmas": int((check["difference"].abs() < 2 * check["sigma"]).sum()),
    }

    split, measurements = splitting(records, picks, table, options.data)
    good = split[split["accepted"]]
    mean = np.exp(2j * np.radians(good["fast"])).mean()
    results["splitting"] = {
        **split["status"].value_counts().to_dict(),
        "accepted": len(good),
        "mean_fast": np.degrees(np.angle(mean)) / 2,
        "resultant_length": abs(mean),
        "median_delay_ms": 1000 * good["delay"].median(),
    }

    output = options.output / "waveforms"
    io.write_table(both, output / "comparison.csv")
    io.write_table(picks, output / "picks.csv")
    io.write_table(table, output / "orientations.csv")
    io.write_table(split, output / "splitting.csv")
    best = split.sort_values(["accepted", "snr"])["station"].iloc[-1]
    splitting_diagnostics(measurements[best], best).savefig(output / "splitting.png", dpi=100)
    draw(records, picks, both, check).savefig(output / "picks.png", dpi=150)
    (output / "results.json").write_text(text := json.dumps(results, indent=2) + "\n")
    print(text, end="")


if __name__ == "__main__":
    main()
