from .doppler import SampleVolume, recorded  # noqa: F401 FORWARD
