import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """Values from a separate implementation of the equations, to six digits."""
    return json.loads((Path(__file__).parent / "reference.json").read_text())
