import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def field_data():
    """The folder of measured records, which are other people's and are not in this repository."""
    folder = os.environ.get("SEATRIAL_FIELD_DATA")
    if not folder:
        pytest.skip("SEATRIAL_FIELD_DATA is not set, so there are no measured records")
    return Path(folder)
