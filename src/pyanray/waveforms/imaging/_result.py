"""An image, and what went into it."""

from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from pyanray._types import Floats
from pyanray.errors import Finding, warnings_and_findings
from pyanray.survey import check_positive
from pyanray.waveforms.imaging._ridges import find_ridges
from pyanray.waveforms.imaging._settings import ImagingSettings
from pyanray.waveforms.modelling import Section

WELL_LIT = 0.5


@dataclass(frozen=True, eq=False)
class FractureImage:
    """An image of what converts P to S. Its arrays are indexed [z, x], on the section's nodes."""

    section: Section
    """The smooth one, through which the waves went back."""
    strength: Floats = field(repr=False)
    """The envelope: the amplitude of the converted wave, focused, over that of the direct P."""
    signed: Floats = field(repr=False)
    """The same before its envelope is taken."""
    illumination: Floats = field(repr=False)
    """From 0 to 1, by the source that lights a node best. Where it is low, nothing can show."""
    threshold: float
    """The least strength of a ridge: 0.1, or more if the records are noisy."""
    receivers: Floats = field(repr=False)
    """The x and z of those that were used."""
    events: pd.DataFrame = field(repr=False)
    """`source, status, receivers, pulse, peak`: how many were used, the seconds from the direct
    P's peak to its end, and the greatest strength of that source's own image."""
    statuses: pd.DataFrame = field(repr=False)
    """`source, receiver, status`."""
    settings: ImagingSettings
    """As they were used, with the defaults filled in."""
    warnings: tuple[Finding, ...]

    def ridges(self, threshold: float | None = None, signed: bool = False) -> pd.DataFrame:
        """The strongest first: `ridge, strength, x, z, x1, z1, x2, z2, length, width, dip`.

        (x, z) is the centre in the section, which `east` and `north` put on the map. The ends are
        where it has fallen to 0.6 of its strength. The dip is toward +x, or over 90 toward -x.
        `signed` takes the signed image's crests, which part close fractures under `vector`.
        """
        if threshold is not None:
            check_positive("threshold", threshold)
        values = self.signed if signed else self.strength
        return find_ridges(values, self.section, threshold or self.threshold)

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "sources": len(self.events),
            "sources_imaged": int((self.events["status"] == "ok").sum()),
            "peak": float(self.strength.max()),
            "threshold": self.threshold,
            "through": self.section.through,
            "settings": asdict(self.settings),
            **warnings_and_findings(self.warnings),
        }
