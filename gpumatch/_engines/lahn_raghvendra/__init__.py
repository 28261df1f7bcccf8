"""Lahn and Raghvendra's algorithm: `phases` is section 3 of the paper, `points` section 5."""
