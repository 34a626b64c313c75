"""The one reader of results: `told` for those of trials, and `known` for tables, over the same `columns`."""
