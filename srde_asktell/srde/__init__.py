"""SRDE's use of the surrogate: breeding many candidates, and evaluating the one that it likes best.

`phases` has the two kinds of search. Their guide, `one_objective` or `several_objectives`, decides where each
trial goes, and `settings` has all their constants.
"""
