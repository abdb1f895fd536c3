"""The one exception for faults in what a user supplied."""


class InputError(ValueError):
    """A campaign, record or folder cannot be used. The message names the cause and the remedy."""
