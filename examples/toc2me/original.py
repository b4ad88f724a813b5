"""The published files of ToC2ME, with their quirks, as tables in the frame of the receivers."""

from pathlib import Path

import numpy as np
import pandas as pd

PLACEHOLDER_EAST = -480_000  # of an event that the first catalogue could not locate
IGONIN_ORIGIN = (1234.567, 2072.621)  # found by matching events

# Igonin gives whole seconds, about this long before an event's mean P time.
_LEAD, _WINDOW = pd.Timedelta(0.5, "s"), pd.Timedelta(1, "s")


def read_receivers(folder: Path, named: pd.DataFrame) -> pd.DataFrame:
    """In the order of the picks' columns. The file only numbers them, so `named` gives the ids."""
    given = pd.read_csv(folder / "ToC2ME_Demo_recloc.txt")
    depth = given["LoadedDepth_m"] - given["z_m"]  # z_m is the elevation of the ground
    table = pd.DataFrame({"x": given["NAD83_X_m"], "y": given["NAD83_Y_m"], "z": depth})
    apart = np.linalg.norm(table.to_numpy()[:, None] - named[["x", "y", "z"]].to_numpy(), axis=2)
    if apart.min(axis=1).max() > 1:
        raise SystemExit(f"the receivers in {folder} are not those of the inversion")
    return table.assign(receiver=named["receiver"].to_numpy()[apart.argmin(axis=1)])


def read_times(folder: Path, events: pd.Index, receivers: pd.Series) -> pd.DataFrame:
    """Seconds into each event's record, with a column for each receiver. 0 stands for no pick."""
    times = np.loadtxt(folder / "ToC2ME_Demo_SP_ReP.txt", delimiter=",")
    return pd.DataFrame(times, index=events, columns=pd.Index(receivers, name="receiver"))


def read_rodriguez_pradilla(folder: Path) -> pd.DataFrame:
    """A row for each row of the picks, with no position where it has the placeholder."""
    file = folder / "Catalog_Rodriguez-Pradilla2019_PhDThesis.csv"
    given = pd.read_csv(file, encoding="utf-8-sig")
    record = pd.to_datetime(given["Date"] + " " + given["Time"], format="%m/%d/%Y %H:%M:%S")
    table = pd.DataFrame(
        {
            "x": given["Local East (m)"],
            "y": given["Local North (m)"],
            "z": -given["Elevation (m.a.s.l.)"],
        }
    )
    table = table.mask(table["x"] == PLACEHOLDER_EAST).assign(
        record=record,
        p_time=record + pd.to_timedelta(given["Average P arrival (s)"], "s"),
        magnitude=given["Mw"],
    )
    return table.set_axis(pd.Index(given["Event"].astype(str), name="source"))


def read_igonin(folder: Path, p_times: pd.Series, datum: float) -> pd.DataFrame:
    """The events that match a mean P time, by its label. Depths are taken to be from `datum`."""
    given = pd.read_csv(folder / "Catalog_Igonin2020_Beamforming.csv")
    minute = pd.to_datetime(given[["Month", "Day", "Hour", "Minute"]].assign(year=2016))
    theirs = pd.DataFrame(
        {
            "time": (minute + pd.to_timedelta(given["Second"], "s")).dt.as_unit("ns"),  # may be 60
            "x": given["Easting (m)"] + IGONIN_ORIGIN[0],
            "y": given["Northing (m)"] + IGONIN_ORIGIN[1],
            "z": given["Depth (m)"] + datum,
        }
    )
    theirs = theirs.drop_duplicates("time", keep=False)  # two in one second cannot be told apart
    ours = (p_times - _LEAD).dt.as_unit("ns").sort_values().reset_index(name="time")
    matched = pd.merge_asof(
        ours, theirs.sort_values("time"), on="time", direction="nearest", tolerance=_WINDOW
    )
    return matched.dropna().set_index("source")[["x", "y", "z"]]
