"""Time and memory. These checks cache nothing."""
