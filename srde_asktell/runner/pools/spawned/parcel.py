"""What a spawned worker is sent, and how it takes that in."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from srde_asktell.runner.pools.spawned.pickling import CannotSend, new_pickler
from srde_asktell.runner.pools.spawned.places import MISSING, Kind, Place

FUN, INITIALIZER = Place.named("", "fun"), Place.named("", "initializer")


class Bundle(NamedTuple):
    """The pickled values of some places."""

    places: list[Place]
    content: bytes


class Original(NamedTuple):
    """An object that is not copied, because a worker gets its own by importing or cannot have it at all.

    Attributes:
        first_place: Where else the same object is, with its members.
        keys: Its keys or indices.
        is_replaced: Whether code under the `__main__` guard assigns it.
        is_made_on_demand: Whether the objective or the initializer does.
    """

    place: Place
    kind: Kind
    type_name: str
    first_place: Place
    keys: list[Any]
    is_replaced: bool
    is_made_on_demand: bool

    @property
    def problem(self) -> str:
        how = " without cloudpickle, or at all" if self.type_name in ("function", "type") else ""
        return f"it is a {self.type_name} that cannot be copied{how}, and importing gives another value"


def refusal(place: Place, problem: str) -> CannotSend:
    return CannotSend(
        f"fun uses the global {place}, which a spawned worker process cannot have: {problem}. "
        "Set it only outside the `__main__` guard, or in the initializer of a ProcessPoolExecutor, "
        "or pass executor='threads'"
    )


class Parcel:
    """A worker opens it once, and checks it after each call.

    Args:
        initializer: The initializer, unless it is in a bundle.
        lacking: The globals that the objective appears to need, and that only a thread could share.
    """

    def __init__(
        self,
        bundles: list[Bundle],
        originals: list[Original],
        unsure: set[str],
        initializer: Callable[..., object] | None,
        lacking: list[str],
    ) -> None:
        self.lacking = lacking
        self._bundles, self._originals, self._unsure = bundles, originals, unsure
        self._entries: dict[Place, Any] = {INITIALIZER: initializer}
        self._refusals: list[CannotSend] = []

    def open(self, initargs: tuple[Any, ...]) -> Any:
        """Take the caller's values, run the initializer, and return the objective."""
        unlike = [original for original in self._originals if not self._has(original)]
        absent = {original.place for original in unlike}
        # All are compared before any is put in place, since one value may be part of another.
        changed = [bundle for bundle in self._bundles if bundle.places != [FUN] and self._differs(bundle)]
        for original in self._originals:
            if not original.place.is_within(absent):
                _match_keys(original)
        for bundle in changed:
            self._put(bundle, absent)
        unlike = [original for original in unlike if not original.place.holder.is_within(absent)]
        for original in unlike:
            if not original.is_made_on_demand:
                self._block(original.place, original.problem)
        stale = [(original, original.place.get()) for original in unlike if original.is_replaced]
        if self._entries[INITIALIZER] is not None:
            self._entries[INITIALIZER](*initargs)
        for original, value in stale:
            if original.place.get() is value:
                self._block(original.place, original.problem)
        for bundle in self._bundles:
            if bundle.places == [FUN]:  # last, since loading it may need what the initializer does
                self._put(bundle, absent)
        self._bundles.clear()
        return self._entries[FUN]

    def check(self) -> None:
        """Raise if anything has used a value that this process lacks, even if it caught the error."""
        if self._refusals:
            raise self._refusals[0]

    def _has(self, original: Original) -> bool:
        own = original.place.get()
        return (
            not original.is_replaced
            and own is not MISSING
            and original.kind.describes(own)
            and own is original.first_place.get()
        )

    def _differs(self, bundle: Bundle) -> bool:
        """A worker keeps its own values where they are equal: a copy may lack what pickling leaves out."""
        own = [place.get() for place in bundle.places]
        if any(value is MISSING for value in own):
            return True
        digest = hashlib.sha256()
        try:
            new_pickler(digest.update, self._unsure).dump(own)
        except Exception:
            return True
        return digest.digest() != hashlib.sha256(bundle.content).digest()

    def _put(self, bundle: Bundle, absent: set[Place]) -> None:
        try:
            values, problem = pickle.loads(bundle.content), None
        except Exception as error:
            if FUN in bundle.places or INITIALIZER in bundle.places:
                raise
            values, problem = bundle.places, f"its copy cannot be loaded ({error!r})"
        for place, value in zip(bundle.places, values, strict=True):
            if place in (FUN, INITIALIZER):
                self._entries[place] = value
            elif place.is_within(absent):
                continue
            elif problem is not None:
                self._block(place, problem)
            elif place.get() is not value and not _try_to_put(place, value):
                self._block(place.holder, f"it cannot be copied, and its part {place.name} has changed")

    def _block(self, place: Place, problem: str) -> None:
        """Refuse only on use: the code that names a value may never run in a worker."""

        def refuse(*_: object, **__: object) -> NoReturn:
            self._refusals.append(refusal(place, problem))
            raise self._refusals[-1]

        tripwire = type("Unavailable", (), {f"__{name}__": refuse for name in _USES})()
        target = place
        while target.steps and not _try_to_put(target, tripwire):
            target = target.holder


_USES = (
    *("getattribute", "setattr", "call", "bool", "len", "iter", "next", "contains", "getitem", "setitem"),
    *("enter", "exit", "eq", "lt", "le", "gt", "ge", "hash", "repr", "float", "index", "fspath", "neg"),
    *(f"{side}{name}" for side in ("", "r") for name in ("add", "sub", "mul", "matmul", "truediv", "pow")),
)


def _try_to_put(place: Place, value: Any) -> bool:
    try:
        place.put(value)
    except Exception:
        return False
    return True


def _match_keys(original: Original) -> None:
    """Drop the items that the caller has removed."""
    own = original.place.get()
    if isinstance(own, dict):
        for key in [key for key in own.keys() - set(original.keys) if type(key) is str]:
            del own[key]
    elif isinstance(own, list):
        del own[len(original.keys) :]
