"""The pieces that algorithms are composed from. They know nothing of trials, hosts or files."""
