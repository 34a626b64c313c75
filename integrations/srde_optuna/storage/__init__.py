"""What is read from a study's storage, and written to it."""
