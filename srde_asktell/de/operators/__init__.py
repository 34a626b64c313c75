"""Crossover, bound repair and the choice of donors."""
