"""The ask/tell contract: the optimizer, its trials, and the checks of what is told."""
