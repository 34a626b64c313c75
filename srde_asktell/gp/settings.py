"""The constants of the search's model. Its priors are in `hyperparameters`."""

import numpy as np

# A category with more choices than this gets codes of signs, not a column for each choice.
CODE_LENGTH, CODE_SIZE = 16, 0.5
# With more ordered coordinates than these, no rotation is learnt, and Newton steps use only the diagonal.
MOST_ROTATED, MOST_FOR_HESSIAN = 32, 64
# Newton steps are damped by these multiples of what would keep them within the radius.
DAMPINGS = np.array([1e-5, 0.01, 0.1, 0.3, 1, 3])[:, None]

# Adam's steps on the metric, and on the logarithm of each field of `Kernel`.
SCALE_STEP, ROTATION_STEP, KERNEL_STEPS = 0.12, 0.05, np.array([0.2, 1.0, 0.5, 0.5])
MOMENTUM, MEMORY = 0.5, 0.9
# In more dimensions a result says less about each, so the steps shrink, down to the second share.
FULL_STEPS_UP_TO, CALMEST = 10, 0.5
# Precisions of the priors on the logarithm of the metric. A rotation has many more numbers to get wrong.
SCALE_PRIOR, ROTATION_PRIOR = 3.0, 12.0

# The objective's curves, from nearly logarithmic to linear, in units of the median excess over the best.
BENDS = np.array([0.03, 0.1, 0.3, 1, 3, 30, 1e12])
# As many for a constraint: whether the origin is its least value, 0 or its greatest, and the bend.
CONSTRAINT_CURVES = np.array([(0, 3), (0, 0.3), (0, 1e3), (-1, 0.3), (-1, 0.03), (1, 0.3), (1, 0.03)])
# Excesses are cut off at this many times their upper quartile.
CAP = 30
# An outlier is so many times the next excess, and at least so large. A penalty needs only the last gap.
OUTLIER_GAP, LEAST_OUTLIER, PENALTY_GAP = 1e12, 1e6, 100

# Beside the kernel's 1: the variance of a lower fidelity's offset, and of its noise if it is unrelated.
LEVEL_OFFSET, LEVEL_NOISE = 30.0, 0.1
