"""What a search can plan by, beside its own results: related studies, and the seconds that it has."""
