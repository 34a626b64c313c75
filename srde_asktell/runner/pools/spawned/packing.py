"""Puts the objective into a parcel, with the caller's values of the globals that it can reach."""

from __future__ import annotations

import contextlib
import contextvars
import io
import sys
from collections.abc import Callable, Iterable

from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.spawned.modules import MAIN, is_importable, is_users
from srde_asktell.runner.pools.spawned.parcel import FUN, INITIALIZER, Bundle, Original, Parcel
from srde_asktell.runner.pools.spawned.pickling import CannotSend, is_lock, new_pickler
from srde_asktell.runner.pools.spawned.places import Kind, Place, members
from srde_asktell.runner.pools.spawned.survey import Copy, Survey, is_library_handle
from srde_asktell.runner.pools.spawned.usage import Usage, scratch_names, under_the_guard


def pack(objective: Objective, initializer: Callable[..., object] | None) -> Parcel:
    roots = {getattr(root, "__name__", "") for root in (objective.fun, initializer)}
    survey = Survey(under_the_guard((), roots))
    try:
        # A lock in the function itself guards what its calls share, which only threads can.
        copies = {FUN: survey.copy_of(objective, lambda part: is_lock(part) or is_library_handle(part))}
    except Exception as error:
        raise CannotSend(
            f"fun cannot be sent to a worker process ({error}): define it at the top level of a module, "
            "install cloudpickle, or pass executor='threads'"
        ) from error
    if initializer is not None and is_importable(MAIN):  # or else its copy would have globals of its own
        with contextlib.suppress(Exception):  # `multiprocessing` can send its queues and locks
            copies[INITIALIZER] = survey.copy_of(initializer, is_library_handle)
            initializer = None
    survey.finish()

    modules = set(filter(is_users, {place.module for place in (*survey.originals, *survey.copies)}))
    called = roots | {code.co_name for code in survey.functions} & survey.usage.words
    guard = under_the_guard(modules, called)
    assigned = {place for place in survey.originals if _is_replaced(place, survey, guard)}
    workers_own = {*_flags_of_setup(survey, guard), *_scratch_places(survey, guard)}
    workers_own.update(_working_memory(survey, roots))
    copies |= {
        place: copy
        for place, copy in survey.copies.items()
        if place not in workers_own and not place.is_within(assigned)
    }
    originals = [
        _original(place, place in assigned, survey, guard)
        for place in survey.originals
        if not place.holder.is_within(assigned)
    ]
    bundles = [_bundle(places, copies, survey.unsure) for places in _sharing_parts(copies)]
    needed = Usage.of(code for code in survey.functions if code.co_name in {*called, "__call__"}).words
    lacking = [
        str(place) for place in assigned if place.name in needed and _suits_threads(survey.originals[place])
    ]
    return Parcel(bundles, originals, survey.unsure, initializer, sorted(lacking))


def _suits_threads(value: object) -> bool:
    return type(value).__module__ != "sqlite3"  # its objects refuse any thread but their maker's


def _is_assigned(place: Place, usage: Usage) -> bool:
    is_global = len(place.steps) == 1
    is_attribute = not is_global or place.module != MAIN
    return (is_global and place.name in usage.bound) or (is_attribute and place.name in usage.stored)


def _is_replaced(place: Place, survey: Survey, guard: Usage) -> bool:
    """Whether a worker's own object is not to be trusted. Its code shows whether a function is the same."""
    if isinstance(value := survey.originals[place], contextvars.ContextVar):
        return value in contextvars.copy_context()
    return _is_assigned(place, guard) and not Kind.of(value).line


def _original(place: Place, is_replaced: bool, survey: Survey, guard: Usage) -> Original:
    value = survey.originals[place]
    is_filled = place.steps[-1].how == "item" and place.holder.name in survey.usage.filled
    steps = [step for step, _ in members(value)]
    is_changed = any(step.key in guard.stored for step in steps)
    return Original(
        place,
        Kind.of(value),
        type(value).__name__,
        first_place=survey.first_place(value) or place,
        keys=[step.key for step in steps if step.how == "item"],
        is_replaced=is_replaced,
        is_made_on_demand=(is_filled or _is_assigned(place, survey.usage)) and not is_changed,
    )


def _flags_of_setup(survey: Survey, guard: Usage) -> Iterable[Place]:
    """Flags by which a function notes that it has set up something that is not copied. A worker must too."""
    for flag, copy in survey.copies.items():
        if copy.value is not True or _is_assigned(flag, guard):
            continue
        for usage in survey.functions.values():
            if _is_assigned(flag, usage) and flag.name in usage.read_globals | usage.read_attributes:
                makes_original = any(_is_assigned(place, usage) for place in survey.originals)
                makes_copy = any(
                    _is_assigned(place, usage) or (place.name in usage.words and other.parts)
                    for place, other in survey.copies.items()
                    if place != flag
                )
                if makes_original or not makes_copy:
                    yield flag


def _working_memory(survey: Survey, roots: set[str]) -> Iterable[Place]:
    """What only the objective or the initializer changes. A worker does that work again, from the start."""
    groups = [
        group for group in _sharing_parts(survey.copies) if any(p.name in survey.usage.changed for p in group)
    ]
    words = under_the_guard(filter(is_users, list(sys.modules)), roots).words if groups else set()
    if not words or not is_importable(MAIN) or words & {"setattr", "globals", "__dict__"}:
        return []  # the caller may have changed anything
    return (p for group in groups if words.isdisjoint(s.key for p in group for s in p.steps) for p in group)


def _scratch_places(survey: Survey, guard: Usage) -> Iterable[Place]:
    """Workers that shared the scratch folder of a module would overwrite each other's files."""
    for module in filter(is_users, {place.module for place in survey.copies} - {MAIN}):
        places = (Place.named(module, name) for name in scratch_names(module))
        yield from (place for place in places if not _is_assigned(place, guard))


def _sharing_parts(copies: dict[Place, Copy]) -> list[list[Place]]:
    """Values that share an object must be pickled together, to share it in the worker too."""
    groups: list[tuple[list[Place], set[int]]] = []
    alone = [[place] for place, copy in copies.items() if not copy.parts]
    for place, copy in copies.items():
        if copy.parts:
            places, parts = [place], set(copy.parts)
            for group in [group for group in groups if not parts.isdisjoint(group[1])]:
                groups.remove(group)
                places += group[0]
                parts |= group[1]
            groups.append((places, parts))
    return alone + [places for places, _ in groups]


def _bundle(places: list[Place], copies: dict[Place, Copy], unsure: set[str]) -> Bundle:
    file = io.BytesIO()
    new_pickler(file.write, unsure).dump([copies[place].value for place in places])
    return Bundle(places, file.getvalue())
