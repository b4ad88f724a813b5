"""Each shot located as if it were unknown: the plainest test of a model."""

import numpy as np
import pandas as pd

from pyanray.errors import InputError
from pyanray.location._catalogue import Catalogue
from pyanray.location._densities import ellipsoids_hold
from pyanray.models import LayeredModel
from pyanray.survey import Project

_ERRORS = ["error_x", "error_y", "error_z"]
_COLUMNS = ["source", "x", "y", "z", *_ERRORS, "error_offset", "distance", "inside", "status"]


def relocate_shots(
    project: Project, model: LayeredModel, station_terms: pd.DataFrame | None
) -> pd.DataFrame:
    """Of several modes, the one nearest the shot counts, and the status is `ambiguous`."""
    survey = project.survey
    (shots,) = np.nonzero(survey.is_shot & (survey.picks.counts > 0))
    true, picks = survey.positions[shots], survey.picks.take(shots)
    table = pd.DataFrame(
        {"source": survey.source_ids[shots], **dict(zip("xyz", true.T, strict=True))}
    )
    # The shooting engine is too slow for a search, so there a shot starts from its own place.
    starts = table[["source"]] if model._has_parallel_beds else table
    t0 = project.pick_settings.t0
    try:
        unknown = project.replace(
            model=model,
            picks=project.picks.iloc[picks.row],
            sources=starts,
            station_terms=station_terms,
            covariance=None,
            t0="mean" if t0 == "known" else t0,
            depth_sigma=None,
            x=None,
            y=None,
            z=None,
        )
        located = Catalogue(unknown).locate()
    except InputError:  # there are no shots, or none has enough picks
        return table.assign(status="too-few-picks").reindex(columns=_COLUMNS)

    modes, centre = located.modes, picks.by_source(survey.receivers[picks.receiver])
    centre /= picks.counts[:, None]
    is_ring = located.sources["x"].isna().to_numpy()[modes.source]
    apart = modes.mode - true[modes.source]
    offsets = [
        np.linalg.norm((p - centre[modes.source])[:, :2], axis=1)
        for p in (modes.mode, true[modes.source])
    ]
    errors = pd.DataFrame(apart, columns=_ERRORS).assign(
        error_offset=offsets[0] - offsets[1], row=modes.source
    )
    errors.loc[is_ring, _ERRORS[:2]] = np.nan
    across = np.where(is_ring, errors["error_offset"], np.hypot(apart[:, 0], apart[:, 1]))
    errors["distance"] = np.hypot(across, apart[:, 2])
    errors["inside"] = pd.Series(ellipsoids_hold(modes, true), dtype="boolean").mask(is_ring)
    nearest = errors.sort_values("distance").drop_duplicates("row").set_index("row")
    return table.join(nearest).assign(status=located.sources["status"])[_COLUMNS]
