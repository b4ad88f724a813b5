"""What a survey can tell: expected errors, mislocation under a wrong model, origin-time bias."""

from pyanray.appraisal._appraise import appraise, appraise_project
from pyanray.appraisal._result import Appraisal

__all__ = ["Appraisal", "appraise", "appraise_project"]
