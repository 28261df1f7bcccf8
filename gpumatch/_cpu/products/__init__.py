"""Euclidean distances in many dimensions, where trees prune little, by matrix products."""
