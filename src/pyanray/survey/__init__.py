"""What was recorded and how it is to be fitted: receivers, sources, picks and settings."""

from pyanray.survey._coordinates import Coordinates
from pyanray.survey._inversion_settings import InversionSettings
from pyanray.survey._picks import Picks
from pyanray.survey._project import Project
from pyanray.survey._settings import (
    FractureSettings,
    LocationSettings,
    PickSettings,
)
from pyanray.survey._survey import Survey
from pyanray.survey._wells import Well

__all__ = [
    "Coordinates",
    "FractureSettings",
    "InversionSettings",
    "LocationSettings",
    "PickSettings",
    "Picks",
    "Project",
    "Survey",
    "Well",
]
