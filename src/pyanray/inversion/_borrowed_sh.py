"""Gamma from shots that radiate no SH (Gajek 2021, section 4.2.2).

An event whose P and SV times match a shot's lies where the shot does, or at a place that the array
cannot tell from it. So its SH picks are those that the shot would have had.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pyanray._types import Floats, Ints
from pyanray.errors import Finding, InputError, counted, setting_error, some_of
from pyanray.rays import PHASES
from pyanray.survey import Picks, Project

_P, _SV, _SH = (PHASES.index(phase) for phase in ("P", "SV", "SH"))
_LEAST_COMMON = 0.5  # of a shot's P picks, and of its SV picks, that the event must also have
_MOST_MISMATCH = 3.0  # times what the noise of the two would give


def borrow_sh(project: Project) -> tuple[Project, pd.DataFrame]:
    """Gives shots that have no SH picks those of the events most like them.

    Parameters
    ----------
    project : Project
        With shots that have P and SV picks, and events that have SH picks too.

    Returns
    -------
    shots : Project
        The shots alone, with the borrowed picks.
    matches : pandas.DataFrame
        `shot, event, rms, picks, used`. `rms` is of the differences in P and SV time about their
        mean, in seconds, and is added to the sigma of the borrowed picks. A match is not used if
        that is over three times what noise would give.
    """
    survey, picks = project.survey, project.survey.picks
    has = {code: picks.by_source(picks.phase == code) > 0 for code in (_P, _SV, _SH)}
    borrowers = np.flatnonzero(survey.is_shot & has[_P] & has[_SV] & ~has[_SH])
    lenders = np.flatnonzero(~survey.is_shot & has[_P] & has[_SV] & has[_SH])
    if not borrowers.size:
        raise _refusal(project, "no shot has P and SV picks and lacks SH picks")
    if not lenders.size:
        raise _refusal(project, "no event has P, SV and SH picks")

    of_shots = survey.is_shot[picks.source]
    parts, matches = [_table(project, picks, picks.source)[of_shots]], []
    offered = picks.take(lenders)
    for shot in borrowers:
        delay, rms, noise, count = _compare(picks.take(np.array([shot])), offered)
        best = int(rms.argmin())
        is_used = bool(rms[best] <= _MOST_MISMATCH * noise[best])
        event = survey.source_ids[lenders[best]] if np.isfinite(rms[best]) else ""
        matches.append((survey.source_ids[shot], event, rms[best], int(count[best]), is_used))
        if is_used:
            lent = offered.take(np.array([best]))
            table = _table(project, lent, np.full(len(lent), shot), delay[best])
            table = table.assign(sigma=np.hypot(lent.sigma, rms[best]), azimuth=np.nan)
            parts.append(table[lent.phase == _SH])
    if len(parts) == 1:
        raise _refusal(project, "no event's P and SV picks match a shot's to within three sigmas")

    assert project.sources is not None
    sources = project.sources[survey.is_shot[: len(project.sources)]]
    shots = project.replace(
        picks=pd.concat(parts, ignore_index=True), sources=sources, borrow_sh=False
    )
    return shots, pd.DataFrame(matches, columns=["shot", "event", "rms", "picks", "used"])


def match_findings(matches: pd.DataFrame) -> Iterator[Finding]:
    if len(lonely := matches.loc[~matches["used"], "shot"]):
        shots = f"{counted(len(lonely), 'shot')} ({some_of(lonely)})"
        yield Finding(
            "unmatched-shots", f"No event matches {shots} closely enough to lend SH picks."
        )


def _refusal(project: Project, cause: str) -> InputError:
    return project.blame(setting_error("borrow_sh", cause))


def _compare(shot: Picks, events: Picks) -> tuple[Floats, Floats, Floats, Floats]:
    """For each event: the mean and RMS of the shot's lead, what noise would give, and how many."""
    place = pd.Index(shot.channel).get_indexer(events.channel)
    is_common = (place >= 0) & np.isin(events.phase, (_P, _SV))
    count = events.by_source(is_common)

    def mean(values: Floats) -> Floats:
        return events.by_source(is_common * values) / np.maximum(count, 1)

    difference = shot.time[place] - events.time
    delay = mean(difference)
    rms = np.sqrt(mean((difference - delay[events.source]) ** 2))
    for code in (_P, _SV):
        common = events.by_source(is_common & (events.phase == code))
        rms[common < _LEAST_COMMON * (shot.phase == code).sum()] = np.inf
    return delay, rms, np.sqrt(mean(shot.sigma[place] ** 2 + events.sigma**2)), count


def _table(project: Project, picks: Picks, source: Ints, delay: float = 0.0) -> pd.DataFrame:
    """As picks of the given sources, on their clocks."""
    survey = project.survey
    return pd.DataFrame(
        {
            "source": survey.source_ids[source],
            "receiver": survey.receiver_ids[picks.receiver],
            "phase": np.array(PHASES)[picks.phase],
            "time": replace(survey, clock=survey.clock[source]).on_clock(picks.time + delay),
            "sigma": picks.sigma,
            "azimuth": np.degrees(picks.azimuth),
            "azimuth_sigma": np.degrees(picks.azimuth_sigma),
        }
    )
