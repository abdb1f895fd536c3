from .toml_files import bundled, bundled_studies  # noqa: F401 FORWARD
