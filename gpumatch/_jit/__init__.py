"""All that reaches into Numba: compilation, its cache, and vectors."""
