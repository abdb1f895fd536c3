from .cleaning import find_lone_spikes, find_spikes  # noqa: F401 FORWARD
