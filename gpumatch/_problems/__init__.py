"""Solves a statement.

Each objective and each kind of input has a file. `solvers.py` has the table that chooses among
them.
"""
