"""Rewriting the records of an earlier format as those of the present one. `state` describes records."""

from __future__ import annotations

from typing import Any

import numpy as np

from srde_asktell.arrays import Floats

Fields = dict[str, Any]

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
# A count of results without constraints that stays negative: which older ones had any is unknown.
_NEVER = -(2**62)


def migrated(records: list[Any], written_format: int) -> list[Any]:
    """The records in the present format. Those given are left as they are."""
    steps = [_from_format_1, _from_format_2]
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
    records = [("object", record[1], dict(record[2])) if record[0] == "object" else record for record in old]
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


def _as_sample(shortlist: tuple[str, int], naming: tuple[str, int], records: list[Any]) -> tuple[str, int]:
    """The shortlist had the x, the points and the scores of the best feasible results."""
    dimension, listed = _fields(naming, records)["_count"], _fields(shortlist, records)["_results"]
    rows = np.zeros((0, 3 + dimension))
    if listed is not None:
        x, _, scores = (np.frombuffer(records[place][3], records[place][1]) for _, place in listed[1])
        rows = np.column_stack([scores, np.zeros((len(scores), 2)), x.reshape(-1, dimension)])
    arrays = {"_rows": _appended_array(records, rows), "_lots": _appended_array(records, np.zeros(0))}
    return _appended(
        records, "ResultSample", _dimension=dimension, _count=len(rows), _n_thinnings=0, **arrays
    )


def _appended_array(records: list[Any], array: Floats) -> tuple[str, int]:
    records.append(("array", array.dtype.str, array.shape, array.tobytes(), True))
    return "shared", len(records) - 1


def _appended(records: list[Any], kind: str, **fields: Any) -> tuple[str, int]:
    """A reference to a new object."""
    records.append(("object", kind, fields))
    return "shared", len(records) - 1


def _fields(reference: tuple[str, int], records: list[Any]) -> Fields:
    fields: Fields = records[reference[1]][2]
    return fields
