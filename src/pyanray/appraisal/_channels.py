"""What a survey records of an event: a row for each receiver and phase, like picks with no time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyanray.errors import InputError, check_choice
from pyanray.rays import PHASES
from pyanray.survey import Project, Table


def planned_channels(
    receivers: pd.DataFrame, phases: Sequence[str], azimuths: bool
) -> pd.DataFrame:
    """Every phase at every receiver. Each receiver has one azimuth, if any."""
    phases = list(dict.fromkeys([phases] if isinstance(phases, str) else phases))
    if not phases:
        raise InputError(f"give at least one phase of {', '.join(PHASES)}")
    for phase in phases:
        check_choice("phase", phase, PHASES)
    table = Table(receivers, "receivers", ("receiver", "x", "y", "z"))
    if not len(table):
        raise table.error("there are no receivers")
    phases.sort(key=PHASES.index)
    index = pd.MultiIndex.from_product([phases, table.ids("receiver")], names=["phase", "receiver"])
    channels = index.to_frame(index=False)
    return channels.assign(azimuth=np.where(azimuths & (channels["phase"] == phases[0]), 0, np.nan))


def picked_channels(project: Project) -> pd.DataFrame:
    """Those of a typical source: picked at least half as often as the commonest."""
    picks = project.survey.picks
    has_azimuth = ~np.isnan(picks.azimuth)
    groups = pd.DataFrame(
        {
            "sigma": picks.sigma,
            "azimuth_sigma": np.where(has_azimuth, np.degrees(picks.azimuth_sigma), np.nan),
        }
    ).groupby([picks.phase, picks.receiver])
    counts, channels = groups.count(), groups.median()
    channels["azimuth"] = np.where(2 * counts["azimuth_sigma"] >= counts["sigma"], 0, np.nan)
    channels = channels[2 * counts["sigma"] >= counts["sigma"].max()]
    phase, receiver = (channels.index.get_level_values(level) for level in (0, 1))
    names = {"phase": np.array(PHASES)[phase], "receiver": project.survey.receiver_ids[receiver]}
    return channels.reset_index(drop=True).assign(**names)
