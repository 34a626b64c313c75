"""Extracting the records of the present format from those of formats 1 to 4. `state` describes records.

Only references move. A record that none leads to any more is never built, so its class need not exist.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from srde_asktell.arrays import Floats

Fields = dict[str, Any]

_CLASSES_OF_FORMAT_1 = {
    "AlternatingMixing": "AlternatingCrossover",
    "BinomialMixing": "BinomialCrossover",
    "Brood": "PrebuiltTrials",
    "Chances": "RandomDraws",
    "EliteMixing": "EliteCrossover",
    "InheritedTuning": "InheritedControl",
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
_DROPPED = "_roles_of_newest", "is_sequence"
_ADDED: dict[str, Fields] = {
    "Best": {"_outputs": None},
    "FrontPoint": {"_outputs": None},
    "Results": {"objectives": None, "legal": None},
    "Runs": {"objectives": 1},
}
# A pickled `Result` had one of each, and needs them no more. They open as an empty array.
_UNUSED = "Feasibility", "Objectives"

# The fields of an optimizer, and where any of the formats had them.
_OPTIMIZER = {
    "space": "_space",
    "fidelity": "_spending.fidelity",
    "known_constraint": "_feasibility.known_constraint _known_constraint",
    "budget": "_budget",
    "seed": "_seed",
    "n_told": "_n_told",
    "spent": "_spending._total",
    "owner": "_pending._owner _ledger._owner",
    "next_id": "_pending._next_id _ledger._next_id",
    "trials": "_pending._trials _ledger._trials",
    "batches": "_pending._batches _ledger._batches",
    "queue": "_queue",
    "shut_out": "_feasibility.forbidden",
    "adopted": "_adoptions._checksums",
    "best": "_reports.incumbent.best _highlights.best",
    "best_point": "_reports.incumbent._best_point _highlights._best_point",
    "sample": "_reports.sample._rows",
    "sample_size": "_reports.sample._count",
    "sample_lots": "_reports.sample._lots",
    "sample_thinnings": "_reports.sample._n_thinnings",
    "front": "_reports._front._members",
    "front_scores": "_reports._front._scores",
    "front_gaps": "_reports._front._gaps",
    "front_scales": "_reports._front._scales",
    "front_dropped": "_reports._front._dropped",
    "front_n_dropped": "_reports._front._n_dropped",
    "runs": "_runs",
    "archive": "_archive _highlights.milestones",
}
_NO_OPTIONS = {"_search", "_objectives"} | {
    path.partition(".")[0] for paths in _OPTIMIZER.values() for path in paths.split()
}
# Likewise for what a phase of SRDE holds, and for the results in its history.
_PHASE = {"seen": "_seen _visits", "stagnation": "_stagnation _watch"}
_POPULATIONS = {"top": "top", "newest": "newest", "gathered": "gathered"}
_FRONT_POPULATIONS = {"top": "_elite", "objectives": "_objectives", "newest": "newest"}
_HISTORY = {
    "points": "members.points",
    "readings": "_readings objectives members.values",
    "violations": "members.violations",
    "constraints": "_table",
    "widths": "_layout",
    "replicate_points": "noise._points",
    "replicate_readings": "noise._readings",
}


def extracted(old: list[Any], written_format: int) -> list[Any]:
    """The records in the present format. Those given are left as they are."""
    if old[0][0] == "object" and old[0][1] in _UNUSED:
        return [("array", "<f8", (0,), b"", False)]
    records = [_renamed(each[1], each[2], written_format) if each[0] == "object" else each for each in old]
    for place, record in enumerate(records[:]):
        if record[0] == "object" and _is_optimizer(record[2]):
            records[place] = "object", record[1], _Extractor(records).optimizer(("shared", place))
    return records


def _is_optimizer(fields: Fields) -> bool:
    return fields.keys() >= {"_search", "_n_told"}


def _renamed(kind: Any, fields: Fields, written_format: int) -> tuple[str, Any, Fields]:
    if _is_optimizer(fields):  # the attributes that a user's subclass adds keep their names
        return "object", kind, fields
    if written_format == 1:
        kind = _CLASSES_OF_FORMAT_1.get(kind, kind)
        fields = {_ATTRIBUTES_OF_FORMAT_1.get(name, name): field for name, field in fields.items()}
    kept = {name: field for name, field in fields.items() if name not in _DROPPED}
    return "object", kind, _ADDED.get(kind, {}) | kept


class _Extractor:
    def __init__(self, records: list[Any]) -> None:
        self._records = records

    def optimizer(self, old: Any) -> Fields:
        options = {name: each for name, each in self._fields(old).items() if name not in _NO_OPTIONS}
        signs = self._find(old, "_objectives.signs") or ("tuple", [1.0])
        fields = self._moved(old, _OPTIMIZER) | self._shortlist(old) | self._constraints(old)
        fields |= {"attributes": _dict(options), "maximize": ("list", [sign < 0 for sign in signs[1]])}
        search = self._find(old, "_search")
        phase = self._find(search, "top") if "_rungs" in self._fields(search) else search
        if (age := self._find(phase, "_populations.clock.used")) is None:  # a published algorithm
            return fields | {"search": search}
        self._count_runs(self._fields(fields["runs"]), phase, options["_screening"])
        held = self._held(phase, len(signs[1]))
        if rungs := self._find(search, "_rungs"):
            cheap = {self._find(rung, "cost"): _dict(self._held(rung, 1)) for rung in rungs[1][:-1]}
            held["cheap_levels"] = _dict(cheap)
        return fields | {"held": _dict(held), "age": age}

    def _count_runs(self, runs: Fields, phase: Any, screening: bool) -> None:
        """In format 1 SRDE counted its own runs. With a model, a large population now means a later run."""
        fields = self._fields(phase)
        is_large = self._find(phase, "_leg.broad_until _broad_until") or (
            self._find(phase, "_phase.design_size") == 0
        )
        runs["number"] = fields.get("_restarts", runs["number"]) or int(screening and bool(is_large))

    def _held(self, phase: Any, objectives: int) -> Fields:
        populations = _POPULATIONS if objectives == 1 else _FRONT_POPULATIONS
        held = self._moved(phase, _PHASE)
        held["populations"] = _dict(self._moved(self._find(phase, "_populations"), populations))
        if history := self._find(phase, "_guide.history _history _model.history"):
            results = self._moved(history, _HISTORY)
            if objectives == 1 and not self._find(history, "_readings"):
                results["readings"] = self._find(history, "members.values")
            if self._find(history, "_irregular"):
                del results["widths"]
            held["results"] = _dict(results)
        return held

    def _shortlist(self, old: Any) -> Fields:
        """For a sample, format 2 had the x, the points and the scores of the best feasible results."""
        if (listed := self._find(old, "_reports.shortlist._results")) is None:
            return {}
        x, _, scores = map(self._array, listed[1])
        rows = np.column_stack([scores, np.zeros((len(scores), 2)), x])
        self._records.append(("array", rows.dtype.str, rows.shape, rows.tobytes(), True))
        return {"sample": ("shared", len(self._records) - 1), "sample_size": len(rows)}

    def _constraints(self, old: Any) -> Fields:
        """Formats 3 and 4 had each kind's first width, and until then a count of results without it."""
        if (feasibility := self._find(old, "_feasibility")) is None:
            return {"n_exposed": -(2**62)}  # which of its results had constraints is unknown
        widths, n_lacking = (list(self._find(feasibility, name)[1]) for name in ("widths", "n_lacking"))
        if widths[0]:  # later results could have more, which the sample shows
            columns = self._array(self._find(old, "_reports.sample._rows")).shape[1]
            widths[0] = max(widths[0], columns - 3 - self._find(old, "_reports.sample._dimension"))
        exposed = min((count for count, width in zip(n_lacking, widths, strict=True) if not width), default=0)
        labels = [("tuple", list(map(str, range(width)))) for width in widths]
        return {"labels": ("tuple", labels), "n_exposed": exposed}

    def _moved(self, old: Any, places: dict[str, str]) -> Fields:
        found = {name: self._find(old, paths) for name, paths in places.items()}
        return {name: each for name, each in found.items() if each is not None}

    def _find(self, old: Any, paths: str) -> Any:
        """What is written at the first of some paths of attributes that leads anywhere, or None."""
        for path in paths.split():
            found = old
            for name in path.split("."):
                found = None if found is None else self._fields(found).get(name)
            if found is not None:
                return found
        return None

    def _fields(self, reference: Any) -> Fields:
        fields: Fields = self._records[reference[1]][2]
        return fields

    def _array(self, reference: Any) -> Floats:
        _, dtype, shape, content, _ = self._records[reference[1]]
        return np.frombuffer(content, dtype).reshape(shape)


def _dict(fields: dict[Any, Any]) -> tuple[str, list[Any]]:
    return "dict", list(fields.items())
