"""One meaning for S1 and S2 picks, with fractures and without.

By default `trace` ranks the whole SV and SH rays in an unfractured model, but the sheets
within each layer once there is any fracture. Where SV is the faster in one layer and SH in another
the two differ, so a fit that crossed from one to the other would take the jump for an effect of
the fractures.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyanray._estimation import State
from pyanray._terms import Misfit
from pyanray._types import Floats
from pyanray.errors import Finding, counted
from pyanray.inversion._setup import Setup
from pyanray.models import COMPLIANCE_PARAMETERS
from pyanray.rays import PHASES

ADVICE = "Name them SV and SH if you can"

_NOTICEABLE = 0.1  # of a pick's sigma


def shear_jump(misfit: Misfit, positions: Floats) -> str | None:
    """In words, how the two readings differ in the misfit's model, if it has no fractures."""
    is_ranked = misfit.picks.phase >= PHASES.index("S1")
    if not is_ranked.any() or misfit.model.is_fractured.any():
        return None
    plain = replace(misfit, parameters=None, matches_cusps=False)
    before, after = (
        replace(plain, shear=rule).evaluate(positions)[1] for rule in ("auto", "sheets")
    )
    has_rays = (before.kind > 0) & (after.kind > 0)
    jump = has_rays * np.abs(before["residual"] + before["t0"] - after["residual"] - after["t0"])
    jumps = (jump > _NOTICEABLE * misfit.picks.sigma) | ((before.kind > 0) != (after.kind > 0))
    if not (count := int((jumps & is_ranked).sum())):
        return None
    return (
        f"The time of {counted(count, 'pick')} named S1 or S2 has two readings, up to "
        f"{1000 * jump[is_ranked].max():.2g} ms apart: SV is the faster in one layer and SH in "
        "another, and with any fracture, however weak, those names rank the sheets in each layer, "
        "not the whole waves."
    )


def naming_findings(setup: Setup, state: State) -> Iterator[Finding]:
    """For an inversion that frees compliances, and has not settled on a reading."""
    misfit, parameters = setup.misfit, setup.model.parameters
    moving = [name for name in COMPLIANCE_PARAMETERS if (parameters.places(name) >= 0).any()]
    if not moving or misfit.shear != "auto":
        return
    closed = state.values.copy()
    closed[np.flatnonzero(np.isin(parameters.names, moving))] = 0
    if jump := shear_jump(setup.misfit_at(replace(state, values=closed)), state.local):
        yield Finding(
            "shear-names",
            f"{jump} If the picks are the earlier and later of SV and SH, the compliances are "
            f"stuck at 0 or biased, whatever their error bars say. {ADVICE}; pyanray fractures "
            "tries both readings.",
        )
