"""Rock physics: well logs, what to expect of shale, and the texture of its clay."""

from pyanray.rocks._backus import backus
from pyanray.rocks._cracks import with_cracks
from pyanray.rocks._log import WellLog
from pyanray.rocks._minerals import MINERALS, mix
from pyanray.rocks._shale import clay_anisotropy, shale_warnings
from pyanray.rocks._texture import Texture

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.rocks._intervals import ENOUGH_SAMPLES as ENOUGH_SAMPLES, Interval as Interval
from pyanray.rocks._shale import CLAY_SIGMA as CLAY_SIGMA, MOST_CLAY as MOST_CLAY

__all__ = [
    "MINERALS",
    "Texture",
    "WellLog",
    "backus",
    "clay_anisotropy",
    "mix",
    "shale_warnings",
    "with_cracks",
]
