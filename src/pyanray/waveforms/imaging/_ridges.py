"""The ridges of an image."""

import numpy as np
import pandas as pd
from scipy import ndimage

from pyanray._types import Bools, Floats
from pyanray.waveforms.modelling import Section

COLUMNS = ["strength", "x", "z", "x1", "z1", "x2", "z2", "length", "width", "dip", "east", "north"]
_FLANK = 0.6  # of a peak


def find_ridges(strength: Floats, section: Section, threshold: float) -> pd.DataFrame:
    """A ridge is a peak and all that joins it above 0.6 of its height, if none is higher."""
    is_open = (strength == ndimage.maximum_filter(strength, 3)) & (strength >= threshold)
    rows = []
    for peak in sorted(zip(*np.nonzero(is_open), strict=True), key=lambda node: -strength[node]):
        if not is_open[peak]:
            continue
        labels = ndimage.label(strength >= _FLANK * strength[peak], np.ones((3, 3)))[0]
        region = labels == labels[peak]
        is_open &= ~region
        if strength[region].max() == strength[peak]:
            rows.append(_describe(strength, region, section))
    table = pd.DataFrame(rows, columns=COLUMNS, dtype=float)
    table.insert(0, "ridge", np.arange(len(table)) + 1)
    return table


def _describe(strength: Floats, region: Bools, section: Section) -> list[float]:
    rows, columns = np.nonzero(region)
    points, heights = np.column_stack([section.x[columns], section.z[rows]]), strength[region]
    weights = heights - 0.99 * _FLANK * heights.max()
    centre = np.average(points, axis=0, weights=weights)
    offsets = points - centre
    along = np.linalg.eigh((offsets.T * weights) @ offsets)[1][:, -1]
    along = along if tuple(along[::-1]) > (0, 0) else -along
    reach = offsets @ along
    low, high = reach.min() - section.spacing / 2, reach.max() + section.spacing / 2
    return [
        heights.max(),
        *centre,
        *(centre + low * along),
        *(centre + high * along),
        high - low,
        len(points) * section.spacing**2 / (high - low),
        np.degrees(np.arctan2(along[1], along[0])) % 180,
        *(section.through + centre[0] * section.axes[0, :2]),
    ]
