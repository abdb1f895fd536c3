"""What each kind of instrument's results are compared with, in `design` and `score`."""
