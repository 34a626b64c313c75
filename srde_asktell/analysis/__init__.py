"""Answers drawn from a table of results: a recommendation, predictions, importance and a report."""
