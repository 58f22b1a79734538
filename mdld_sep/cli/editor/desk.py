"""One result that is open in the editor, with a thread that applies its saved changes."""

import contextlib
import threading
import time
from pathlib import Path
from typing import Any

from mdld_sep.batch.editing import apply_pending
from mdld_sep.core.errors import InputError, Note, collect_warnings, first_line
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.workers import start_workers
from mdld_sep.results.document import Result, read_result, stamp_of
from mdld_sep.results.editing import pending
from mdld_sep.results.editing.changes import Change
from mdld_sep.results.editing.reporting import drawings_without_the_input
from mdld_sep.results.publishing import is_being_published
from mdld_sep.results.record import MODEL, TRANSCRIPTS, is_changed
from mdld_sep.results.report.drawings import Drawings

_RETRY_SECONDS = 5
_MOST_WAITING = 1000
_READING_TRIES, _READING_PAUSE_SECONDS = 100, 0.05


class Desk:
    def __init__(self, folder: Path, settings: Settings) -> None:
        self.folder, self._settings = folder, settings
        self.messages: list[str] = []  # about changes that were refused or had a warning
        self._has_work, self._closed = threading.Event(), threading.Event()
        self._saving, self._drawing = threading.Lock(), threading.Lock()
        self._drawings: Drawings = {}
        result = self.result()
        if is_changed(folder, result.record, TRANSCRIPTS["json"]):
            pending.save_change(folder, Change())  # so that the other formats follow
        self._has_work.set()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def revision(self) -> str:
        """It changes with the result, whoever changes that."""
        return str([stamp_of(self.folder / name) for name in (MODEL, TRANSCRIPTS["json"])])

    def result(self) -> Result:
        """Whole, though it takes no lock: an edit may hold that for minutes, but publishes fast."""
        for _ in range(_READING_TRIES):
            revision = self.revision
            with contextlib.suppress(InputError):
                result = read_result(self.folder)
                if not is_being_published(self.folder) and revision == self.revision:
                    return result
            time.sleep(_READING_PAUSE_SECONDS)
        return read_result(self.folder)

    def status(self) -> dict[str, Any]:
        waiting = len(pending.pending_changes(self.folder))  # first, or an old state could pass
        return {"waiting": waiting, "revision": self.revision, "messages": self.messages}

    def save(self, change: Change) -> None:
        with self._saving:
            if len(pending.pending_changes(self.folder)) >= _MOST_WAITING:
                raise InputError("too many changes are waiting to be applied")
            pending.save_change(self.folder, change)
        self._has_work.set()

    def drawings(self, result: Result) -> Drawings:
        with self._drawing, start_workers(1) as workers:
            self._drawings = drawings_without_the_input(result, self._drawings, workers)
            return self._drawings

    def close(self) -> None:
        """After all that is saved has been applied, or has failed."""
        self._closed.set()
        self._has_work.set()
        self._thread.join()

    def _work(self) -> None:
        while True:
            self._has_work.wait(_RETRY_SECONDS)
            self._has_work.clear()
            is_last = self._closed.is_set()
            with collect_warnings() as said:
                try:
                    apply_pending(self.folder, self._settings, self.messages.append)
                except Exception as error:  # the changes stay saved, and are tried again
                    if (line := f"Not applied yet: {first_line(error)}") not in self.messages[-1:]:
                        self.messages.append(line)
            self.messages += [x for x in said if not isinstance(x, Note) or "kept in" in x]
            if is_last:
                return
