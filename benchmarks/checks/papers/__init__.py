"""The published algorithms against their papers and other implementations."""
