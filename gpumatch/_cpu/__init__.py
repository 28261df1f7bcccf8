"""The stages as they run on the CPU, compiled by Numba."""
