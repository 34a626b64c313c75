"""Keeping the events of a search in a file that many processes share."""
