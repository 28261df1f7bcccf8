"""Checks of results. They share no arithmetic and no search with the solver."""
