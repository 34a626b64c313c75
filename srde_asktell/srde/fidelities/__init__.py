"""Searching with cheap approximations of the objective, which the user calls its fidelities."""
