"""Least sums of lengths, by an auction over the trees. It runs on the CPU alone."""
