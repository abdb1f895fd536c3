from ..figures import motion  # noqa: F401 FORWARD
