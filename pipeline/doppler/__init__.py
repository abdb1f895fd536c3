"""Three-beam Doppler instruments: the velocimeter, and the Aquadopp HR profiler."""
