"""The model behind every answer. It is a function of the results alone, whatever search found them."""
