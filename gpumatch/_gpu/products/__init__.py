"""Euclidean distances in many dimensions, by matrix products from cuBLAS."""
