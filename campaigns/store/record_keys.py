from .index import shapes_the_records  # noqa: F401 FORWARD
