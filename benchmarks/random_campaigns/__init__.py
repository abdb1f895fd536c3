"""Short campaigns drawn at random: do sound ones pass, and are their results right?"""
