"""The constants of a search with a fidelity. D is the number of parameters, and a rung is a level in use.

A spread is the distance from a rung's median value to its best.
"""

# There are at most so many rungs. Each should cost about this share of the one above: much cheaper levels
# of real models lead to the wrong optimum, unless the rung between has shown itself to be nearly exact.
MOST_RUNGS, STEP = 3, 0.26
# A level is a rung only if it costs at most the first share of the one above or, failing that, the second.
DEAREST_STEPS = 0.4, 0.6
# A result at another level is learnt from if its cost is within this factor of a cheap rung's.
NEAR_RUNG = 2.0

# A cheap rung's design has so many points. The first promotion comes after a few, or after this many times
# the cost of a trial of the rung above.
CHEAP_DESIGN, FIRST_FEW, FIRST_COST = 10, 6, 2.0
# That promotion keeps its promise if its value changes by so many spreads. Within the last, it is exact.
PROMISE, EXACT = (-30.0, 0.3), 0.01
# If not, poor points are promoted too, for contrast: up to so many in all, while the levels may be unrelated.
MOST_CHECKS, DOUBT = 3, 0.2
# From so many values on, a cheap rung repeats its best, up to so many times.
NOISE_TEST_FROM, MOST_REPLICATES = 4, 3
# It is sound if replicates differ by the first number of spreads, and mere noise from the second.
SOUND, MERE_NOISE = 0.1, 0.4

# The correlations that a rung may have with the one below, and their prior chances. The last is as none.
CORRELATIONS = 0.997, 0.975, 0.92, 0.82, 0.62, 0.01
CHANCES = 0.04, 0.17, 0.25, 0.22, 0.12, 0.2
# A kept promise multiplies the odds of that last one by this. From the second chance on, it is taken as true.
ODDS_IF_KEPT, UNRELATED = 0.3, 0.7
# The prior chance that a level is in other units, as a sum over part of the data is, and their least ratio.
OTHER_UNITS, LEAST_RATIO = 0.1, 1.5
# A rung with so many results, and so many more per parameter, polishes without the lower rungs: levels that
# agree in shape may not in detail. From the last number on, only promotions move the chances.
ALONE_FROM, ALONE_PER_DIMENSION, SETTLED = 4, 2, 40

# A rung that can pay for n trials gains from one that leaves less than this times D / n of the variance open.
RESOLUTION = 1.5
# Of what it may spend, the rungs below get up to this share: all of it if that chance is the second number.
CHEAP_SHARE, FULL_TRUST = 0.64, 0.9
# That share is of at most so many trials, or of D if that is more: a long search needs no head start.
FEW_TRIALS = 15
# It is also multiplied by the success rate of promotions, which one moves by this much. A promotion succeeds
# if it falls behind the best result by no more than so many spreads.
RATE_STEP, SLACK = 0.5, 0.05
# They may spend only so many times the cost of its trials, checks aside, which keeps the answer up to date.
LEAD = 5.0
# They rest after so many trials, and so many more per parameter, without a material gain.
STALL, STALL_PER_DIMENSION = 8, 2
# With no budget, or past it, the search plans for this many full evaluations, then twice that, and so on.
FIRST_HORIZON = 15
