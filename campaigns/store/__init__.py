"""The output folder, and the reuse of what it holds."""
