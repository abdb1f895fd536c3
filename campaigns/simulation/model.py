from .flow import chosen, note_on  # noqa: F401 FORWARD
