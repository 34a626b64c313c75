"""The model of the search, whose hyperparameters take one gradient step for each result."""
