"""What a field scientist has: records, their files, and notes on the deployment."""

from .errors import InputError

__all__ = ["InputError"]
