"""Rock physics: well logs, what to expect of shale, and the texture of its clay."""

from pyanray.rocks._backus import backus
from pyanray.rocks._cracks import with_cracks
from pyanray.rocks._log import WellLog
from pyanray.rocks._minerals import MINERALS, mix
from pyanray.rocks._shale import clay_anisotropy, shale_warnings
from pyanray.rocks._texture import Texture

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
