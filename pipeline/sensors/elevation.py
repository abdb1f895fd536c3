from .surface import clean_elevation, refuse_wrong_units  # noqa: F401 FORWARD
