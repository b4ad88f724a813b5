"""`pyanray times`: a table of arrivals, written as it is traced."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import pyanray as pa
from pyanray._types import Progress
from pyanray.cli._progress import progress_bar, warn
from pyanray.errors import InputError, counted
from pyanray.io import check_destination, read_geometry, record_beside, table_pieces, write_paths
from pyanray.rays import PHASES, arrival_table
from pyanray.survey import named_points

_PAIRS_AT_ONCE = 200_000


def times(
    model: Path,
    sources: Path,
    receivers: Path,
    phases: str,
    arrivals: str,
    engine: str,
    output: Path,
    threads: int | None,
    quiet: bool,
) -> None:
    check_destination(output.parent, [output.name], (model, sources, receivers))
    medium = pa.read_model(model)
    stations, events = read_geometry(receivers, sources)
    source_ids, source_points = named_points(events, "source")
    receiver_ids, receiver_points = named_points(stations, "receiver")
    wanted = list(dict.fromkeys(phases.upper().replace(",", " ").split()))
    if not wanted:
        raise InputError(f"--phases needs at least one of {', '.join(PHASES)}")

    missed, n_arrivals = Counter[str](), 0
    step = max(_PAIRS_AT_ONCE // len(receiver_ids), 1)

    def tables(progress: Progress) -> Iterator[pd.DataFrame]:
        nonlocal n_arrivals
        for start in range(0, len(source_ids), step):
            progress("tracing from sources", start, len(source_ids))
            ends = source_points[start : start + step], receiver_points
            rays = [
                pa.trace(medium, *ends, phase, arrivals=arrivals, engine=engine, threads=threads)
                for phase in wanted
            ]
            for each in rays:
                missed.update(each.status[each.status != "ok"].tolist())
            table = arrival_table(rays, list(source_ids[start : start + step]), list(receiver_ids))
            n_arrivals += table["time"].count()
            yield table

    files = {"model": model, "sources": sources, "receivers": receivers}
    record = record_beside(
        output, "times", files | {"phases": wanted, "arrivals": arrivals, "engine": engine}
    )
    with progress_bar(quiet) as progress:
        write_paths({output: table_pieces(tables(progress)), **record}, files.values())
    if missed:
        reasons = ", ".join(f"{count} {status}" for status, count in missed.items())
        warn(f"No ray reaches {counted(missed.total(), 'receiver')} ({reasons}): no time.")
    if not quiet:
        print(f"Wrote {counted(n_arrivals, 'arrival')} to {output}")
