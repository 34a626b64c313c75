"""SRDE's use of the surrogate: breeding many candidates, and evaluating the one that it likes best.

`search` is the whole. Its guide, `one_objective` or `several_objectives`, decides where each trial goes.
"""
