import numpy as np

from srde_asktell import Float

TIMES = np.linspace(0, 5, 40)
SPACE = {"size": Float(0.5, 10), "rate": Float(0.05, 5, log=True), "base": Float(-1, 2)}
TRUTH = {"size": 3.0, "rate": 1.2, "base": 0.4}


def decay(p):
    return p["size"] * np.exp(-p["rate"] * TIMES) + p["base"]


def measured(seed=0, deviation=0.03):
    return decay(TRUTH) + np.random.default_rng(seed).normal(0, deviation, len(TIMES))


DATA = measured()


def residuals(p):
    return decay(p) - DATA


def textbook(data=DATA, errors=1.0):
    """SciPy's best values, their covariance and the least sum."""
    from scipy.optimize import least_squares

    def misses(x):
        return ((decay(dict(zip(SPACE, x, strict=True))) - data) / errors)[~np.isnan(data)]

    found = least_squares(misses, list(TRUTH.values()), xtol=1e-14, ftol=1e-14)
    variance = 2 * found.cost / (len(found.fun) - 3)
    return found.x, variance * np.linalg.inv(found.jac.T @ found.jac), 2 * found.cost


def drive(opt, count, fun=residuals):
    points = []
    for _ in range(count):
        trial = opt.ask()
        opt.tell(trial, fun(trial.params))
        points.append(trial.x.tolist())
    return points
