"""Taking turns at one file with other threads and processes."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator
from typing import Any

from srde_asktell.experiment.checkpoint import CheckpointFile
from srde_asktell.experiment.recorded_search import RecordedSearch
from srde_asktell.experiment.settings import Settings
from srde_asktell.space.space import Space
from srde_asktell.storage.files import PathLike


class SharedSearch:
    """The base of `Experiment`, whose every call reaches the search through `_reading` or `_writing`."""

    def __getstate__(self) -> tuple[Any, ...]:
        blueprint = self._search.blueprint
        return (
            self._file.path,
            blueprint.space.parameters,
            blueprint.identity.seed,
            blueprint.known_constraint,
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        """A copy, as for another process, opens the same file, which must still hold the same search."""
        path, space, seed, rule = state
        settings = Settings(Space(space), None, None, seed, None, None, rule)
        search = self._open(path, settings, None, create=False, was_open=True)
        if not search.is_set_up(search.budget, search.patience):
            with self._locked():
                search.set_up(search.budget, search.patience)

    def _open(
        self, path: PathLike, settings: Settings, known: Any, create: bool, was_open: bool = False
    ) -> RecordedSearch:
        self._mutex, self._process = threading.RLock(), os.getpid()
        self._file = CheckpointFile("path", path, create)
        try:
            self._search: RecordedSearch = RecordedSearch(self._file, settings, known, True, was_open)
        except FileNotFoundError as error:
            raise FileNotFoundError(
                f"there is no experiment at {self._file.path!r}: pass a space to begin one"
            ) from error
        return self._search

    def _locked(self) -> contextlib.AbstractContextManager[None]:
        """Keep other writers out."""
        raise NotImplementedError

    @contextlib.contextmanager
    def _reading(self) -> Iterator[RecordedSearch]:
        if self._process != os.getpid():
            self._process = os.getpid()
            if self._mutex.acquire(blocking=False):
                self._mutex.release()
            else:  # forked while another thread was in mid-call, and that thread does not exist here
                self.__setstate__(self.__getstate__())
        with self._mutex:
            try:
                self._file.refresh()
                _ = self._search.ledger  # the space may have changed
                yield self._search
            except BaseException as error:
                if not isinstance(error, Exception):  # Ctrl-C can come between the file and the ledger
                    self._file.forget()
                elif isinstance(error, OSError):  # saves what the file held, if it changed in mid-call
                    with contextlib.suppress(OSError, ValueError):
                        self._file.refresh()
                raise

    @contextlib.contextmanager
    def _writing(self, with_optimizer: bool = False) -> Iterator[RecordedSearch]:
        with self._reading() as search:
            search.verdicts()  # the slow parts of catching up are done while others may still write
            if with_optimizer:
                _ = search.optimizer
            with self._locked():
                search.record_verdicts()
                yield search
