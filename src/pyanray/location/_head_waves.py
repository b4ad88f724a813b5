"""The finding that a 3-D model's picks may be head waves, which the shooting engine lacks."""

from collections.abc import Iterator

import numpy as np

from pyanray.errors import Finding, some_of
from pyanray.location._sources import Located
from pyanray.models import LayeredModel
from pyanray.rays import Request, choose_engine, describe_leads, head_wave_leads, trace_request
from pyanray.survey import Project


def head_wave_findings(project: Project, model: LayeredModel, found: Located) -> Iterator[Finding]:
    """From the sources where they were found, in the model that they were found in."""
    nowhere, picks = Request(np.zeros((0, 3)), np.zeros((0, 3))), found.residuals
    shot = [
        phase
        for phase in picks["phase"].unique()
        if choose_engine(model, nowhere, phase) == "shooting"
    ]
    if not shot or project.pick_settings.arrivals == "direct":
        return
    positions = found.sources[["x", "y", "z"]].to_numpy(float)
    pairs = np.column_stack([picks[end].cat.codes for end in ("source", "receiver")])
    is_placed = np.isfinite(positions).all(axis=1)[pairs[:, 0]]
    sources, lead = np.nan_to_num(positions), np.zeros(len(picks))
    for phase in shot:
        rows = is_placed & (picks["phase"] == phase).to_numpy()
        request = Request(sources, project.survey.receivers, pairs=pairs[rows], threads=1)
        lead[rows] = head_wave_leads(model, request, phase, trace_request(model, request, phase))
    if lead.any():
        names = some_of(picks["source"][lead > 0].unique())
        yield Finding(
            "missing-head-waves",
            f"{describe_leads(lead, 'pick')} The sources are {names}. "
            "If those picks are first breaks, leave them out, or use parallel beds, which keep "
            'their head waves. If they are direct waves, set arrivals = "direct".',
        )
