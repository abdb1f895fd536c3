from .spectra import Bispectrum, bispectrum  # noqa: F401 FORWARD
from .wave_statistics import ThirdMoments, moments_of, moments_with_scatter, third_moments  # noqa: F401 FORWARD
