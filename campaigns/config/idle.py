from .schema import idle_keys  # noqa: F401 FORWARD
