"""Checks of searches that use related studies, or plan by the seconds that they have."""
