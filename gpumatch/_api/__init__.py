"""The public functions and their docstrings: check the input, dispatch, return."""
