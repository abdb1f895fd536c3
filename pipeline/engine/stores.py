from .bursts import WorkFolder as InFolder  # noqa: F401 FORWARD


def InMemory() -> None:  # FORWARD
    return None
