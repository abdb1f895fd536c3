"""How each kind of instrument is set up, as both its emulator and its processing know it."""
