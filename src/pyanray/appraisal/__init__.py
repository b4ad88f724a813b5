"""What a survey can tell: expected errors, mislocation under a wrong model, origin-time bias."""

from pyanray.appraisal._appraise import appraise, appraise_project
from pyanray.appraisal._result import Appraisal

# isort: off
# This is for pyanray's own packages, and is not public.
from pyanray.appraisal._appraise import check_size as check_size

__all__ = ["Appraisal", "appraise", "appraise_project"]
