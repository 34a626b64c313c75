"""What earlier releases stored of a run, in the present terms."""

from __future__ import annotations

from typing import Any

Fields = dict[str, Any]


def migrated_result(state: Fields) -> Fields:
    """Releases 0.1 and 0.2 did not count calls, and those before fidelities had no `spent`."""
    return dict.fromkeys(("n_calls", "spent"), state["n_evaluations"]) | state


def migrated_history(state: Fields) -> Fields:
    """Releases 0.1 and 0.2 kept only the steps that had not been read."""
    if "_unread" not in state:
        return state
    kept = {name: value for name, value in state.items() if name != "_unread"}
    return kept | {"_steps": list(state["_unread"]), "has_all_steps": False}


def may_lack_names(checkpoint_format: int | None) -> bool:
    """Release 0.1 stored the parameters of a named tuple or a table under the names of plain bounds."""
    return checkpoint_format == 1


def named_as_stored(space: list[Fields], stored: list[Fields]) -> list[Fields]:
    """The entries of a space, under the names of plain bounds if those of the checkpoint are."""
    names = [f"x{place}" for place in range(len(space))]
    if [entry["name"] for entry in stored] != names:
        return space
    return [entry | {"name": name} for entry, name in zip(space, names, strict=True)]
