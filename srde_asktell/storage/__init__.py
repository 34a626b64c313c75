"""Files, and migrations of the states that they hold."""
