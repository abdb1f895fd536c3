from .boundary_layer import WaveLayer, apparent_roughness, grant_madsen, mean_current, wave_profile  # noqa: F401 FORWARD
