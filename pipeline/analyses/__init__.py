"""From measurements to results, checks and figures, whichever instrument made them."""
