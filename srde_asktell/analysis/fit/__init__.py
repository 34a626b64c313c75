"""What the measurements of a fit say of its parameters."""
