"""Parameter control: F, Cr, the pbest share, the population size and the epsilon level."""
