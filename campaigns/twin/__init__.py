"""The twin of a recorded campaign: its most seaward record, run up its own beach."""
