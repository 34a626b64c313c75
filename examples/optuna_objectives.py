"""Trade a random forest's accuracy against its size, on images of digits. Needs scikit-learn."""

import optuna
from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split

from srde_optuna import SRDESampler

TRIALS = 40

train, held_out, train_labels, held_out_labels = train_test_split(
    *load_digits(return_X_y=True), train_size=600, random_state=0
)


def accuracy_and_size(trial: optuna.Trial) -> tuple[float, float]:
    forest = RandomForestClassifier(
        n_estimators=trial.suggest_int("trees", 1, 30, log=True),
        max_leaf_nodes=trial.suggest_int("leaves", 4, 256, log=True),
        max_features=trial.suggest_float("features", 0.02, 0.5, log=True),
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        random_state=0,
    ).fit(train, train_labels)
    return forest.score(held_out, held_out_labels), sum(tree.tree_.node_count for tree in forest.estimators_)


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(directions=["maximize", "minimize"], sampler=SRDESampler(TRIALS, seed=0))
    study.optimize(accuracy_and_size, n_trials=TRIALS)
    print("No other trial is both smaller and more accurate than one of these:")
    print("nodes  accuracy  trees  leaves")
    for trial in sorted(study.best_trials, key=lambda trial: trial.values[1]):
        accuracy, nodes = trial.values
        print(f"{nodes:5.0f}  {accuracy:8.1%}  {trial.params['trees']:5}  {trial.params['leaves']:6}")


if __name__ == "__main__":
    main()
