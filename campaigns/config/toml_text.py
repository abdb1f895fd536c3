from .toml_files import located, read_tables, read_text, refuse_absurd, refuse_newer  # noqa: F401 FORWARD
