"""`pyanray anray`: runs a deck, and writes all of its outputs or none."""

from pathlib import Path

import pyanray as pa
from pyanray.anray import lu1_text, lu2_text, read_deck, run
from pyanray.cli._pictures import check_picture_name, picture
from pyanray.cli._progress import warn
from pyanray.io import check_paths, table_text, write_paths


def anray(
    deck: Path,
    model: Path | None,
    lu1: Path | None,
    lu2: Path | None,
    log: Path | None,
    csv: Path | None,
    plot: Path | None,
    threads: int | None,
    quiet: bool,
) -> None:
    inputs = [deck, *filter(None, [model])]
    check_paths(list(filter(None, [lu1, lu2, log, csv, plot])), inputs)
    check_picture_name(plot, "diagram")
    medium = pa.read_model(model) if model else None
    result = run(read_deck(deck, model=model is None), medium, threads=threads)

    contents: dict[Path, str | bytes] = {}
    if lu1:
        contents[lu1] = lu1_text(result.lu1, lu1)
    if lu2:
        contents[lu2] = lu2_text(result.lu2, lu2)
    if log:
        contents[log] = result.log
    if csv:
        contents[csv] = table_text(result.table)
    if plot:
        from pyanray.plot import deck_figure  # matplotlib is slow to import

        contents[plot] = picture(deck_figure(result), plot.suffix)
    write_paths(contents, inputs)

    if not (quiet or log):
        print(result.log, end="", flush=True)
    for warning in result.warnings:
        warn(warning)
    for number, block in enumerate(result.deck.blocks, start=1):
        if (lu1 or lu2) and block.receivers is None:
            warn(f"Run block {number} is a fan (MEP = 0), which LU1 and LU2 leave out; see --csv.")
        elif lu2 and block.mdim == 0:
            warn(f"Run block {number} has MDIM = 0, so LU2 has none of its arrivals; see --csv.")
