"""`minimize` and `Experiment`: searches that record every trial, and can be resumed from the record."""
