"""Rewriting the records of an earlier format as those of the present one. `state` describes records."""

from __future__ import annotations

from typing import Any

import numpy as np

from srde_asktell.arrays import Floats

Fields = dict[str, Any]
Reference = tuple[str, int]

_CLASSES_OF_FORMAT_1 = {
    "AlternatingMixing": "AlternatingCrossover",
    "BinomialMixing": "BinomialCrossover",
    "Brood": "PrebuiltTrials",
    "Campaign": "ScreenedSearch",
    "Chances": "RandomDraws",
    "EliteMixing": "EliteCrossover",
    "Highlights": "Incumbent",
    "InheritedTuning": "InheritedControl",
    "Ledger": "PendingTrials",
    "Leg": "Phase",
    "Milestones": "RestartArchive",
    "Roster": "TargetAssignment",
    "Scene": "Generation",
    "ScheduledMixing": "ScheduledCrossover",
    "SemiAdaptiveTuning": "SemiAdaptiveControl",
    "SharedTuning": "SharedControl",
    "SlotLaw": "DonorSelection",
    "SortedRateTuning": "SortedRateControl",
    "StagedTuning": "StagedControl",
    "Visits": "SeenPoints",
    "Watch": "Stagnation",
}
_ATTRIBUTES_OF_FORMAT_1 = {
    "_leg": "_phase",
    "_visits": "_seen",
    "_watch": "_stagnation",
    "brood": "prebuilt",
    "chances": "draws",
    "law": "distribution",
    "lessons": "success_records",
    "mixing": "crossover",
    "roster": "targets",
    "scene": "state",
    "slot_law": "donor_selection",
    "tuning": "control",
}
_ADDED_SINCE_FORMAT_1: dict[str | type, Fields] = {
    "Highlights": {"_sign": 1.0},
    "Results": {"objectives": None, "legal": None},
    "Runs": {"objectives": 1},
}
_DROPPED_SINCE_FORMAT_2 = {
    "History": "legal",
    "NoiseTest": "found_false",
    "ScreenedSearch": "_earlier_estimate",
}
# The last number in these was for the trend's curvature along each column, which format 4 lacks.
_ENDING_IN_CURVATURES = {"Hyperparameters": ["log_kernel"], "HyperparameterLearner": ["_mean", "_square"]}
# A count of results without constraints that stays negative: which older ones had any is unknown.
_NEVER = -(2**62)


def migrated(records: list[Any], written_format: int) -> list[Any]:
    """The records in the present format. Those given are left as they are."""
    steps = [_from_format_1, _from_format_2, _from_format_3, _from_format_4]  # only checkpoints had a 5
    for step in steps[written_format - 1 :]:
        records = step(records)
    return records


def _from_format_1(old: list[Any]) -> list[Any]:
    records = [_renamed(*record[1:]) if record[0] == "object" else record for record in old]
    for record in records:
        if record[0] == "object" and "_highlights" in record[2]:  # an optimizer, perhaps a user's subclass
            _update_optimizer(record[2], records)
    return records


def _renamed(kind: str | type, fields: Fields) -> tuple[str, str | type, Fields]:
    if "_highlights" in fields:  # the attributes that a user's subclass adds keep their names
        return "object", kind, dict(fields)
    renamed = {_ATTRIBUTES_OF_FORMAT_1.get(name, name): field for name, field in fields.items()}
    renamed.pop("_roles_of_newest", None)
    renamed.update(_ADDED_SINCE_FORMAT_1.get(kind, {}))
    return "object", _CLASSES_OF_FORMAT_1.get(kind, kind) if isinstance(kind, str) else kind, renamed


def _update_optimizer(optimizer: Fields, records: list[Any]) -> None:
    optimizer["_pending"] = optimizer.pop("_ledger")
    incumbent = optimizer.pop("_highlights")
    optimizer["_archive"] = _fields(incumbent, records).pop("milestones")
    minimized = "tuple", [1.0]
    optimizer["_objectives"] = _appended(records, "Objectives", count=1, signs=minimized)
    optimizer["_reports"] = _appended(
        records,
        "Reports",
        incumbent=incumbent,
        shortlist=_appended(records, "Shortlist", _results=None, _is_complete=True),
        _naming=_fields(incumbent, records)["_naming"],
        _signs=minimized,
        _front=None,
    )
    optimizer["_adoptions"] = _appended(records, "Adoptions", _checksums=("list", []))
    optimizer["_known_constraint"] = None
    if "_restarts" in (search := _fields(optimizer["_search"], records)):
        _update_srde(search, _fields(optimizer["_runs"], records), records)


def _update_srde(search: Fields, runs: Fields, records: list[Any]) -> None:
    """SRDE counted its own runs, on a clock of its own."""
    populations = _fields(search["_populations"], records)
    search["run"] = runs["number"] = search.pop("_restarts")
    search["clock"], search["initial_size"] = populations["clock"], populations["initial_size"]
    search["_budget"] = max(0, search["_budget"] - search["_began"])
    del search["_began"], search["_plan"]
    # The model has changed, so a screened run goes on in a new phase, which fits it to the same results.
    model = search.pop("_model")
    search["_over"] = search["resumes"] = model is not None
    search["_history"] = model and _fields(model, records)["history"]
    search["_guide"] = search["_noise"] = None
    _fields(search["_phase"], records)["design_size"] = 0
    if model is not None:
        _fields(search["_history"], records)["objectives"] = _appended_array(records, np.zeros((0, 0)))


def _from_format_2(old: list[Any]) -> list[Any]:
    records = _copied(old)
    for place, record in enumerate(records[:]):
        if record[0] == "object" and record[1] in _DROPPED_SINCE_FORMAT_2:
            record[2].pop(_DROPPED_SINCE_FORMAT_2[record[1]], None)
        if record[:2] == ("object", "History"):
            records[place] = "object", "SearchHistory", record[2]
        elif record[:2] == ("object", "Reports"):
            record[2]["sample"] = _as_sample(record[2].pop("shortlist"), record[2]["_naming"], records)
        elif record[0] == "object" and record[2].keys() >= {"_known_constraint", "_reports"}:
            record[2]["_feasibility"] = _appended(
                records,
                "Feasibility",
                _space=record[2]["_space"],
                known_constraint=record[2].pop("_known_constraint"),
                forbidden=("set", []),
                widths=("list", [0, 0]),  # not stored before, so the next result with constraints sets them
                n_lacking=("list", [_NEVER, _NEVER]),
                follows_record=False,
            )
    return records


def _as_sample(shortlist: Reference, naming: Reference, records: list[Any]) -> Reference:
    """The shortlist had the x, the points and the scores of the best feasible results."""
    dimension, listed = _fields(naming, records)["_count"], _fields(shortlist, records)["_results"]
    rows = np.zeros((0, 3 + dimension))
    if listed is not None:
        x, _, scores = (_array(reference, records) for reference in listed[1])
        rows = np.column_stack([scores, np.zeros((len(scores), 2)), x.reshape(-1, dimension)])
    arrays = {"_rows": _appended_array(records, rows), "_lots": _appended_array(records, np.zeros(0))}
    return _appended(
        records, "ResultSample", _dimension=dimension, _count=len(rows), _n_thinnings=0, **arrays
    )


def _from_format_3(old: list[Any]) -> list[Any]:
    records = _copied(old)
    for place, record in enumerate(records[:]):
        if record[:2] == ("object", "ScreenedSearch"):
            search = record[2]
            phase, history, noise = (
                _fields(search.pop("_phase"), records),
                search.pop("_history"),
                search.pop("_noise"),
            )
            search["_share"] = phase["screened_share"]
            if phase["design_size"]:
                del search["_reviewed"]
            else:
                search.update(_broad_until=phase["broad_until"], _patience=phase["patience"])
            records[place] = "object", "LedSearch" if phase["design_size"] else "BroadSearch", search
            if history is not None:
                _update_guide(search, history, noise and _fields(noise, records), records)
        elif record[0] == "object" and record[1] in _ENDING_IN_CURVATURES:
            for name in _ENDING_IN_CURVATURES[record[1]]:
                record[2][name] = _appended_array(records, _array(record[2][name], records)[:-1])
    return records


def _update_guide(search: Fields, reference: Reference, noise: Fields | None, records: list[Any]) -> None:
    """The verdict on noise stands until the next replicate. The earlier ones stay rows of their own."""
    guide, history = search["_guide"] and _fields(search["_guide"], records), _fields(reference, records)
    members = {name: _array(each, records) for name, each in _fields(history["members"], records).items()}
    count = len(guide["_models"][1]) if guide and "_models" in guide else 1
    objectives = (_array(history["objectives"], records) if count > 1 else members["values"]).reshape(
        -1, count
    )
    votes = (noise["_disagreed"], noise["_agreed"]) if noise else (0, 0)
    test = _appended(
        records,
        "NoiseTest",
        _box=search["box"],
        _points=_appended_array(records, members["points"][:0]),
        _readings=_appended_array(records, objectives[:0]),
        noisy=votes[0] > votes[1] if any(votes) else None,
        found_false=False,
        is_unsure=False,
    )
    history.update(box=search["box"], noise=test)
    history.update({name: _appended_array(records, objectives) for name in ("objectives", "_readings")})
    if guide is None:  # format 1 had another model
        records.append(("new", "OneObjective", ("list", [reference])))
        search["_guide"] = "shared", len(records) - 1
    elif count == 1:
        _update_progress(_fields(guide["progress"], records), members, records)


def _update_progress(progress: Fields, members: dict[str, Floats], records: list[Any]) -> None:
    """Small violations counted as none, and the trust region could leave the best result."""
    region = _fields(progress["region"], records)
    if region.pop("score") != progress["best_score"]:
        region["radius"] = progress["best_radius"]
    del region["failures"]
    for name in ("noise", "epsilon", "_patience", "best_radius", "_exhausted"):
        del progress[name]
    progress["until_replicate"] = members["points"].shape[1]
    for row in np.lexsort((members["values"], members["violations"]))[:1]:
        progress["best"] = _appended_array(records, members["points"][row])
        progress["best_score"] = "tuple", [members["violations"].item(row), members["values"].item(row)]


def _from_format_4(old: list[Any]) -> list[Any]:
    records = _copied(old)
    for record in records:
        if record[:2] == ("object", "Naming"):
            record[2].pop("is_sequence", None)
    return records


def _copied(records: list[Any]) -> list[Any]:
    return [("object", record[1], dict(record[2])) if record[0] == "object" else record for record in records]


def _array(reference: Reference, records: list[Any]) -> Floats:
    _, dtype, shape, content, _ = records[reference[1]]
    return np.frombuffer(content, dtype).reshape(shape)


def _appended_array(records: list[Any], array: Floats) -> Reference:
    records.append(("array", array.dtype.str, array.shape, array.tobytes(), True))
    return "shared", len(records) - 1


def _appended(records: list[Any], kind: str, **fields: Any) -> Reference:
    """A reference to a new object."""
    records.append(("object", kind, fields))
    return "shared", len(records) - 1


def _fields(reference: Reference, records: list[Any]) -> Fields:
    fields: Fields = records[reference[1]][2]
    return fields
