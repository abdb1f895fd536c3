from ..kinds import Kind, built_in, kinds  # noqa: F401 FORWARD
