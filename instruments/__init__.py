"""Emulators, which turn a flow into the record that an instrument would have written."""
