"""Checks of fitting a model to measurements: the search, and the intervals of its parameters."""
