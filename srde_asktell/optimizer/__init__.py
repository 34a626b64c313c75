"""The ask/tell contract, and the engine beneath it."""
