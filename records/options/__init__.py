"""The keys of [instrument.processing] that the analyses read, for each type of measurement."""
