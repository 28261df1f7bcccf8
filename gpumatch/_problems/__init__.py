"""A file for each problem, from checked arrays to a result."""
