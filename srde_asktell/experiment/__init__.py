"""The record of a search: `Experiment`, and the events and the file that it shares with `minimize`."""
