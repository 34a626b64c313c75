"""A space that shows itself trial by trial: its distributions, their ranges, and the rule over them."""
