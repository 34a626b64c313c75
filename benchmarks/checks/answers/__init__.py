"""Checks of what is made of results: the recommendation, predictions and importance."""
