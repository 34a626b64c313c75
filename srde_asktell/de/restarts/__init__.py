"""Runs: when one ends, and what the next begins with."""
