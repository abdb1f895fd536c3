from ..options.velocity import DissipationProcessing, TurbulenceProcessing  # noqa: F401 FORWARD
