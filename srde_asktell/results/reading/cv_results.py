"""The `cv_results_` of a scikit-learn search, as a history."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from srde_asktell.results.labels import PARAMS_PREFIX
from srde_asktell.results.reading.columns import Record
from srde_asktell.space.fidelity import FIDELITY_COST
from srde_asktell.space.ordinal_scale import is_number

CV_SCORE, CV_PARAMETER = "mean_test_score", "param_"
# How the checkpoint of an `SRDESearchCV` begins.
SEARCH_CV_OPENING = b'{"kind": "srde-sklearn'
_SCORE, _RESOURCES = "mean_test_", "n_resources"


def from_cv_results(records: list[Record]) -> list[Record]:
    """Any other table stays as it is."""
    labels = [str(label) for label in (records[0] if records else ())]
    scores = [label for label in labels if label.startswith(_SCORE)]
    if not scores or "value" in labels or not any(label.startswith(CV_PARAMETER) for label in labels):
        return records
    if len(scores) > 1 and CV_SCORE not in scores:
        raise ValueError(
            f"cv_results_ has several scores, {', '.join(scores)}: keep one of these columns, or give the "
            "search to srde_sklearn.analyze"
        )
    score = scores[0] if len(scores) == 1 else CV_SCORE
    n_splits = (
        sum(label.startswith("split") and label.endswith(score.removeprefix("mean")) for label in labels) or 1
    )
    rows: list[dict[str, Any]] = []
    for number, record in enumerate(records):
        params = record.get("params")
        if not isinstance(params, Mapping):  # a file has it as text
            named = (label for label in labels if label.startswith(CV_PARAMETER))
            params = {label.removeprefix(CV_PARAMETER): record[label] for label in named}
        # A fit that fails is never scored, and has error_score for a value.
        has_failed = record.get("mean_score_time") == 0 and not record.get(score.replace("mean", "std", 1))
        rows.append({"number": number, "value": None if has_failed else record[score], "maximize": True})
        if is_number(seconds := record.get("mean_fit_time", "")):
            rows[-1] |= {"worker": 0, "started": 0.0, "finished": seconds * n_splits}
        rows[-1] |= {PARAMS_PREFIX + name: value for name, value in params.items()}
    if _RESOURCES in labels:  # successive halving
        most = max(record[_RESOURCES] for record in records)
        for row, record in zip(rows, records, strict=True):
            row[FIDELITY_COST] = record[_RESOURCES] / most
    return list(rows)
