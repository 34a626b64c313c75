"""A Gaussian process: points and values in, predictions out. It knows nothing of evolution."""
