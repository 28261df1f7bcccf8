"""Least sums. `least_sum.py` drives them all, with the costs of `lengths.py` or `entries.py`."""
