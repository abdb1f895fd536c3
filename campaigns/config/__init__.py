"""The campaign file: its schema, its TOML, and changes to its keys."""
