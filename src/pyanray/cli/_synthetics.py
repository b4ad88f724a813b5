"""`pyanray synthetics`: a miniSEED file for each source, and the tables that go with them."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyanray import io
from pyanray._extras import optional
from pyanray._vocabulary import Layout
from pyanray.cli._progress import progress_bar, warn
from pyanray.elastic import VOIGT_INDEX
from pyanray.errors import ComputationError, InputError, counted
from pyanray.io import (
    check_destination,
    check_station_names,
    miniseed,
    read_geometry,
    read_table,
    write_bundle,
    written_before,
)
from pyanray.rays import Phase
from pyanray.survey import Table
from pyanray.waveforms import FAULT_ANGLES
from pyanray.waveforms import synthetics as making

_WAVELET = Layout({"amplitude": "number"}, required=("amplitude",))
_TABLES = ("picks.csv", "sources.csv", "arrivals.csv", "statuses.csv", "summary.json")
_UNSAFE = re.compile(r'[/\\:*?"<>|\x00-\x1f]|^\.|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.I)
_LONGEST_ID = 200  # bytes


def synthetics(
    model: Path,
    sources: Path,
    receivers: Path,
    wavelet: Path | None,
    phases: str | None,
    output: Path,
    quiet: bool,
    **options: Any,
) -> None:
    optional("obspy", "writing waveforms")
    inputs = [model, sources, receivers, *([wavelet] if wavelet else [])]
    medium = io.read_model(model)
    stations, events = read_geometry(receivers, sources, source_angles=FAULT_ANGLES)
    check_station_names(Table(stations, "receivers", ()).ids("receiver"))
    files = _file_names(events, output)
    check_destination(output, [*files.values(), *_TABLES], inputs)

    mechanism = _mechanism(options)
    if phases is not None:
        options["phases"] = [_phase(word) for word in phases.upper().replace(",", " ").split()]
    if wavelet:
        table = Table(read_table(wavelet, _WAVELET), "wavelet", ())
        options["wavelet"] = table.numbers("amplitude", required=True)
    settings = {key: value for key, value in options.items() if value is not None}
    with progress_bar(quiet) as progress:
        result = making.synthesise(
            medium, events, stations, mechanism, progress=progress, **settings
        )
    contents = {
        files[source]: miniseed(records)
        for source, records in result.records.items()
        if any(np.isfinite(record.data).any() for record in records)
    }
    if not contents:
        reasons = ", ".join(result.statuses["status"].unique())
        raise ComputationError(f"no ray reaches any receiver ({reasons})")
    # An earlier run's records would be taken for this one's.
    stale = [name for name in written_before(output) if re.fullmatch(r"[^/\\]+\.mseed", name)]
    write_bundle(result, output, contents, inputs, stale)
    for warning in result.warnings:
        warn(warning)
    if not quiet:
        print(f"Wrote the synthetic records of {counted(len(contents), 'source')} to {output}")


def _mechanism(options: dict[str, Any]) -> Any:
    """Takes its options out of the others."""
    moment, fault, tensor, force = map(
        options.pop, ("explosion", "double_couple", "moment_tensor", "force")
    )
    if moment is not None:
        return making.explosion(moment)
    if fault:
        return making.double_couple(*fault)
    return np.array(tensor)[VOIGT_INDEX] if tensor else force


def _phase(word: str) -> Phase:
    if ":" not in word:
        return word
    if not re.fullmatch(r"\d+:\w+(-\d+:\w+)*", word):
        raise InputError(
            f"the wave code {word} is not like 1:P-1:SV, a layer:wave for each segment"
        )
    return [(int(layer), wave) for layer, wave in re.findall(r"(\d+):(\w+)", word)]


def _file_names(sources: pd.DataFrame, output: Path) -> dict[str, str]:
    """`WaveformFiles` finds a source by its folder's name, or by a file's name up to any dot."""
    table = Table(sources, "sources", ())
    ids = list(table.ids("source"))
    table.refuse(
        np.array([bool(_UNSAFE.search(each)) or len(each.encode()) > _LONGEST_ID for each in ids]),
        lambda row: f"source {ids[row]!r} cannot name a file; use letters, digits, - and _",
    )
    folded = pd.factorize(pd.Index(ids, dtype=object).str.casefold())[0]
    table.refuse_repeats(folded, lambda row: f"as a file's name, source {ids[row]!r}")
    heads = {each[: dot.start()] for each in ids for dot in re.finditer(r"\.", each)}
    heads |= {output.absolute().name} if len(ids) > 1 else set()
    table.refuse(
        np.array([each in heads for each in ids]),
        lambda row: (
            f"source {ids[row]!r} would be given the records of others, since that is the name of "
            "the output folder, or of another source up to a dot; rename it"
        ),
    )
    return {each: f"{each}.mseed" for each in ids}
