from .cleaning import fill_gaps  # noqa: F401 FORWARD
from .series import run_lengths, runs_of, share_of  # noqa: F401 FORWARD
