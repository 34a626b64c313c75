"""SRDE's use of the model: breeding many candidates, and evaluating the one that it likes best.

`phases` has the two kinds of search. Their proposer, `one_objective` or `several_objectives`, decides where
each trial goes and with which `acquisition`. `settings` has all their constants.
"""
