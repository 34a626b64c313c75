"""Find the can with the least surface that holds 330 ml. Needs Optuna 5 for `set_constraint`."""

import math

import optuna

from srde_optuna import SRDESampler

VOLUME = 330
TRIALS = 150


def surface(trial: optuna.Trial) -> float:
    radius, height = trial.suggest_float("radius", 1, 10), trial.suggest_float("height", 1, 20)
    trial.set_constraint("missing volume", VOLUME - math.pi * radius**2 * height)  # met when <= 0
    return 2 * math.pi * radius * (radius + height)


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=SRDESampler(budget=TRIALS, seed=0))
    study.optimize(surface, n_trials=TRIALS)
    least = 6 * math.pi * (VOLUME / (2 * math.pi)) ** (2 / 3)
    print(f"surface {study.best_value:.2f} (least possible {least:.2f}) at {study.best_params}")


if __name__ == "__main__":
    main()
