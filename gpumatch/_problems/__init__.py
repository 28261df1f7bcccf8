"""Answers a statement: a file for each objective and each other kind of input, and their table."""
