"""Shortens the other pairs of a bottleneck or a radius, for each kind of input."""
