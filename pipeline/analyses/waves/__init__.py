"""The surface: its statistics are the same however it was measured."""
