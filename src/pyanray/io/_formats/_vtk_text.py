"""VTK's legacy text format. Its z is up, so that the axes are right-handed."""

from collections.abc import Iterator, Sequence
from importlib import metadata
from urllib.parse import quote

import numpy as np
import pandas as pd

from pyanray._types import Floats


def point_set(table: pd.DataFrame) -> Iterator[str]:
    """A vertex at each row's x, y and z, with the other columns."""
    yield from _start("POLYDATA", table[["x", "y", "z"]].to_numpy(float))
    yield f"VERTICES {len(table)} {2 * len(table)}\n"
    yield from (f"1 {i}\n" for i in range(len(table)))
    yield from _attributes("POINT", table.drop(columns=["x", "y"]).rename(columns={"z": "depth"}))


def line_set(paths: Sequence[Floats], table: pd.DataFrame) -> Iterator[str]:
    """A line along each path, with a row of the table."""
    ends = np.cumsum([len(path) for path in paths])
    yield from _start("POLYDATA", np.concatenate(paths))
    yield f"LINES {len(paths)} {len(paths) + ends[-1]}\n"
    for path, end in zip(paths, ends, strict=True):
        yield " ".join(map(str, [len(path), *range(end - len(path), end)])) + "\n"
    yield from _attributes("CELL", table)


def block(nodes: Floats, table: pd.DataFrame) -> Iterator[str]:
    """Nodes with shape (levels from the bottom up, y, x, 3), and a row of the table for each."""
    dimensions = " ".join(map(str, nodes.shape[2::-1]))
    yield from _start(f"STRUCTURED_GRID\nDIMENSIONS {dimensions}", nodes.reshape(-1, 3))
    yield from _attributes("POINT", table)


def _start(dataset: str, points: Floats) -> Iterator[str]:
    title = f"pyanray {metadata.version('pyanray')}: metres; x east, y north, z UP (minus depth)"
    yield f"# vtk DataFile Version 4.2\n{title}\nASCII\nDATASET {dataset}\n"
    yield f"POINTS {len(points)} double\n"
    yield from (f"{x!r} {y!r} {0.0 - z!r}\n" for x, y, z in points.tolist())


def _attributes(owner: str, table: pd.DataFrame) -> Iterator[str]:
    table = table.dropna(axis="columns", how="all")
    yield f"{owner}_DATA {len(table)}\nFIELD attributes {table.shape[1]}\n"
    for name, column in table.items():
        if pd.api.types.is_datetime64_any_dtype(column):
            column = (
                pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
            ).dt.total_seconds()
        if pd.api.types.is_numeric_dtype(column):
            kind, cells = "double", list(map(repr, column.astype(float).tolist()))
        else:
            kind, cells = "string", ["" if pd.isna(cell) else quote(str(cell)) for cell in column]
        yield f"{quote(str(name))} 1 {len(table)} {kind}\n" + "\n".join(cells) + "\n"
