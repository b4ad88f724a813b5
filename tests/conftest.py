import os
from pathlib import Path

import matplotlib as mpl
import pytest
from hypothesis import HealthCheck, settings

mpl.use("agg")

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=1000, derandomize=False
)
settings.load_profile(os.environ.get("PYANRAY_HYPOTHESIS", "quick"))


@pytest.fixture(scope="session")
def public_data():
    if "PYANRAY_DATA" not in os.environ:
        pytest.skip("needs the public data: set PYANRAY_DATA to the folder that holds data/")
    return Path(os.environ["PYANRAY_DATA"]) / "data"
