"""Moved."""

from ..dataset import LABEL, as_dataset, open_dataset, with_our_names  # noqa: F401 FORWARD
from ..dataset import as_seconds as counted  # noqa: F401 FORWARD
