"""What finished trials are worth, pruned ones included."""
