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

# isort: off
# These are for pyanray's own packages, and are not public.
from pyanray.survey._checks import (
    as_numbers as as_numbers,
    check_one_of as check_one_of,
    check_positive as check_positive,
    is_number as is_number,
)
from pyanray.survey._covariance import covariance_fault as covariance_fault
from pyanray.survey._placing import place as place, place_tables as place_tables
from pyanray.survey._table import (
    MISSING_COORDINATE as MISSING_COORDINATE,
    Table as Table,
    named_points as named_points,
)
from pyanray.survey._tidy import tidy as tidy
from pyanray.survey._wells import survey_stations as survey_stations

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
