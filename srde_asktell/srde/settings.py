"""The constants of SRDE's search. D is the number of parameters, and a length is a share of each range."""

# The plan. The model screens every ask up to so many results, and none in a run that ends past the second.
FULLY_SCREENED, UNSCREENED = 3_000, 20_000
# A run that the model leads exploits the best basin for this share of its length.
EXPLOITATION_SHARE = 0.25
# Of one batch, the model chooses so many trials. It allows for so many pending ones.
SCREENED_PER_BATCH, PENDING_IN_MODEL = 128, 32
LARGEST_CHECKED_BATCH = 5_000_000

# Local and global trials share the budget in proportion to their success rates, plus these.
LOCAL_FLOOR, GLOBAL_FLOOR = 0.06, 0.1
# Local trials get this share where successes are a matter of luck, and at least this when exploiting.
NOISY_LOCAL_SHARE, EXPLOITING_LOCAL_SHARE = 0.4, 0.85
# A gain is material if it exceeds this share of the way from the median result to the best.
MATERIAL = 0.002
# How far one result moves a success rate, which counts material gains.
RATE_STEP = 0.2
# The share of trials that fill space if the model explains nothing, and of global ones after a long stall.
# It falls from so many parameters on, where there is too much space to fill.
FILL_UNEXPLAINED, FILL_STALLED, FILL_DIMENSION = 0.5, 0.3, 3.0
# A rough landscape explains as little as noise, but repays a local search: the first share is cut to this.
FILL_ROUGH = 0.3

# The trust region's first radius, and that at which it stops polishing. No step is longer than the reach.
FIRST_RADIUS, CONVERGED, REACH = 0.12, 1e-7, 0.25
# A gain is a matter of digits if it is below these shares of both the spread and the best value. While the
# model promises no more, local trials get a share that is full only at so many results for each parameter.
DIGITS_OF_SPREAD, DIGITS_OF_VALUE, AMPLE_PER_DIMENSION = 2e-4, 1e-4, 25
# Results are level with the best if they lie within so many such gains of it.
LEVEL = 30
# A success sets the radius to this many times the step, and changes it by at most the second factor.
GROWTH, MOST_CHANGE = 2.0, 1.6
# Global trials keep this far from known points, and their model's results lie this far apart.
KEEP_OFF, COVERING_GAP = 0.05, 0.02

# Each ask breeds so many candidates and makes as many variants, and then refines the best few.
CANDIDATES, LEADERS = 36, 3
# A large population only picks among so many bred candidates.
EVOLUTION_CANDIDATES = 8
# The user's rule may be slow, so it is put to only so many of the candidates.
RULE_CHECKS = 12
# A candidate is taken to be so many deviations better than predicted, or up to so many on a front.
EXPLORATION, FRONT_EXPLORATION = 2.4, 1.5
# A model of few points is too sure of itself, so expected improvements take its deviations times this.
DOUBT = 2.3
# The weight of `LogInformation`, which keeps noisy trials from piling up in one place.
INFORMATION_WEIGHT = 3.0
# Once a result is feasible, local trials take constraints to be so many deviations worse than predicted, so
# that steps along them succeed. Global ones take them to be so many better, to try doubtful regions.
CAUTION, HOPE = 0.5, 1.0

# A model is fitted to so many results per parameter, within these limits.
POINTS_PER_DIMENSION, FEWEST_POINTS, MOST_POINTS = 8, 24, 256
# Where results are noisy, or are to cover the box or a front, it takes at least so many.
WIDE_POINTS = 120
# In very many dimensions fewer points are fitted and screened, so that the cost of a trial stays bounded.
MOST_COORDINATES = 50_000
# A category has at most so many columns in a model.
LONGEST_CODE = 16
# Steps on the hyperparameters for a history that is all new.
MOST_STEPS = 24
# A search that is rebuilt learns so many of its latest results one by one, for the steps that each brings.
RELEARNT_SINGLY = 200
# With more constraints than this their total is modelled. With more parameters no candidate is projected.
MOST_CONSTRAINTS, MOST_SLOPES = 64, 256
# With no replicate, results count as noisy if the model puts this share of their variance down to noise.
NOISE_SHARE = 0.2

# Where seconds count, a trial that no model chooses is the cheapest of so many, and takes at most this
# share of those that are left.
DRAWS_FOR_CHEAP, BLIND_SHARE = 16, 0.08

# The hypervolume is estimated along so many rays, from a point up to this far beyond the front.
RAYS, FARTHEST_REFERENCE = 200, 5.0
