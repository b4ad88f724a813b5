"""Locates all 10,691 events of ToC2ME from their S picks, and compares the good ones.

    ./dev run python examples/toc2me/catalogue.py -o toc2me-output

No published position is a start or a prior here. The model and the station terms do owe something
to them: README.md says what.
"""

import argparse
import json
import os
from pathlib import Path

import numpy as np
import original
import pandas as pd
from matplotlib.figure import Figure
from run import run_case

import pyanray as pa
from pyanray import io

GOOD_PICKS = 30
GOOD_SCATTER = 0.016  # s, twice the picks' sigma
PICKS = pa.PickSettings(sigma=0.008, loss="cauchy")


def locate_all(
    times: pd.DataFrame, receivers: pd.DataFrame, calibration: Path, output: Path
) -> pd.DataFrame:
    """A row for every event, with `status` and whether it is `good`."""
    # A negative time is a real pick, of an event that began in the record before.
    picks = times.where(times != 0).stack().dropna().reset_index(name="time").assign(phase="S")
    project = pa.Project(
        pa.read_model(calibration / "model.csv"),
        receivers,
        picks,
        sources=times.index.to_frame(index=False),
        station_terms=io.read_station_terms(calibration / "station_terms.csv"),
        pick_settings=PICKS,
        name="ToC2ME: the whole catalogue",
    )
    result = pa.locate(project)
    io.write_result(result, output)

    events = result.sources.set_index("source")
    events.loc[events["picks"] == 0, "status"] = "no-picks"
    residuals = result.residuals.astype({"source": str}).set_index("source")["residual"]
    events["scatter"] = 1.48 * residuals.abs().groupby("source").median()
    is_sharp = (events["picks"] >= GOOD_PICKS) & (events["scatter"] <= GOOD_SCATTER)
    return events.assign(good=(events["status"] == "ok") & is_sharp)


def differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, float]:
    """Ours minus theirs in metres, over the events that both have."""
    shift = (ours[["x", "y", "z"]] - theirs[["x", "y", "z"]]).dropna()
    median, apart = shift.median(), np.hypot(shift["x"], shift["y"])
    return {
        "events": len(shift),
        "epicentre_median": apart.median(),
        "epicentre_90%": apart.quantile(0.9),
        "east": median["x"],
        "north": median["y"],
        "deeper": median["z"],
        "depth_scatter": 1.48 * (shift["z"] - median["z"]).abs().median(),
    }


def draw(catalogues: dict[str, pd.DataFrame]) -> Figure:
    """Each catalogue's positions for the events that all of them have, in map and section."""
    shared = pd.concat(catalogues, axis=1).dropna(subset=[(name, "x") for name in catalogues])
    figure = Figure(figsize=(11, 8), layout="constrained")
    axes = figure.subplots(2, len(catalogues), sharex=True, sharey="row", height_ratios=[3, 2])
    for (plan, section), name, colour in zip(axes.T, catalogues, ("C0", "C1", "C2"), strict=True):
        for panel, axis in ((plan, "y"), (section, "z")):
            panel.scatter(shared[name, "x"], shared[name, axis], s=3, c=colour, alpha=0.4, lw=0)
        plan.set_title(name)
        section.set_xlabel("east (m)")
    low, high = (shared["pyanray"][["x", "y", "z"]].quantile(q) for q in (0.01, 0.99))
    axes[0, 0].set(xlim=(low.x - 250, high.x + 250), ylim=(low.y - 250, high.y + 250))
    axes[0, 0].set(ylabel="north (m)")
    axes[1, 0].set(ylim=(high.z + 400, low.z - 400), ylabel="depth below sea level (m)")
    figure.suptitle(f"{len(shared):,} good events that both catalogues have")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description="Locate the whole ToC2ME catalogue.")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    default = Path(os.environ.get("PYANRAY_DATA", "."), "data", "toc2me")
    parser.add_argument("--data", type=Path, default=default, help="the folder of the tables")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take each Nth event")
    options = parser.parse_args()
    published, output = options.data / "original", options.output / "catalogue"
    if not published.is_dir():
        parser.error(f"{options.data} has no folder original; give --data, or set PYANRAY_DATA")
    if options.every < 1:
        parser.error("--every must be 1 or more")

    calibration = options.output / "s-joint" / "result"
    if not (calibration / "station_terms.csv").exists():
        run_case("s-joint", options.data, options.output)
    receivers = original.read_receivers(
        published, io.read_receivers(options.data / "receivers.csv")
    )
    first = original.read_rodriguez_pradilla(published)
    second = original.read_igonin(published, first["p_time"], datum=receivers["z"].mean())
    times = original.read_times(published, first.index, receivers["receiver"])[:: options.every]

    events = locate_all(times, receivers, calibration, output)
    events["t0"] = first["record"] + pd.to_timedelta(events["t0"], "s")
    events["magnitude"] = first["magnitude"]
    io.write_table(events.reset_index(), output / "events.csv")

    good = events[events["good"]]
    unseen = good.drop(io.read_sources(calibration / "sources.csv")["source"], errors="ignore")
    comparison = {
        "good - Rodriguez-Pradilla": differences(good, first),
        "good - Igonin": differences(good, second),
        "good, not inverted - Rodriguez-Pradilla": differences(unseen, first),
        "good, not inverted - Igonin": differences(unseen, second),
        "other ok - Igonin": differences(events.query("status == 'ok' and not good"), second),
        "Rodriguez-Pradilla - Igonin, good": differences(first.loc[good.index], second),
    }
    results = {
        "events": len(events),
        "status": events["status"].value_counts().to_dict(),
        "good": len(good),
        "median_sigma_of_good": good[["sigma_x", "sigma_y", "sigma_z"]].median().to_dict(),
    }
    print(json.dumps(results, indent=2), pd.DataFrame(comparison).T.round().to_string(), sep="\n")
    (output / "comparison.json").write_text(json.dumps(results | comparison, indent=2) + "\n")
    figure = draw({"pyanray": good, "Rodriguez-Pradilla": first, "Igonin": second})
    figure.savefig(output / "comparison.png", dpi=130)


if __name__ == "__main__":
    main()
