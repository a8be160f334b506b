"""The checkpoint of `minimize`: a journal of the problem and every evaluation, and a state beside it.

The journal alone is enough: the search runs again, and takes its results from there. The state only saves
most of that work, so one that is missing, damaged or out of step with the journal is passed over.
"""

import contextlib
import json
import math
import time
from collections import deque
from pathlib import Path
from typing import Any

from lbic.common.files import replace_file
from lbic.library.arguments import read_generator
from lbic.library.migration import upgrade_checkpoint_state
from lbic.library.record import Record
from lbic.library.search import start_search
from lbic.library.search.outcome import Outcome
from lbic.solvers.arrays import Vector
from lbic.solvers.inputs.listed import save_value
from lbic.solvers.state import DAMAGE, read_json

from .header import check_header, read_entry, read_header
from .journal import Journal

STATE_VERSION = 2
STATE_SECONDS_PER_EVALUATION = 1e-3  # what writing the state may cost
STATE_SHARE_OF_TIME = 0.02


class Checkpoint:
    """`unreplayed` holds the evaluations that the journal has, and that `record` hasn't counted yet."""

    def __init__(self, path: Path, header: dict[str, Any], record: Record) -> None:
        """Its `record` is the given one, or another that is as far as the saved state."""
        self.record, self._domain = record, record.domain
        self.unreplayed: deque[tuple[Vector, Outcome]] = deque()
        self._state_path = path.with_name(path.name + ".state")
        self._state_cost, self._state_time, self._state_nfev = 0.0, -math.inf, 0
        read_header(path)  # so that a file of another kind isn't even opened for writing
        self._journal = Journal(path)
        try:
            self._open(header)
        except BaseException:
            self.close()
            raise

    def _open(self, header: dict[str, Any]) -> None:
        journal = self._journal
        if saved_header := read_header(journal.path):
            check_header(journal.path, saved_header, header)
            self._read_evaluations(self._restore_state())
            journal.mend_end()
        else:
            journal.mend_end()
            journal.append(header)
            for point, outcome in self.record.known:  # for a later search, which may be given this file alone
                self.add(point, outcome, known=True)

    def _restore_state(self) -> int:
        """The number of the journal's lines that the state covers."""
        with contextlib.suppress(OSError, *DAMAGE):
            state = upgrade_checkpoint_state(read_json(self._state_path))
            if state["format_version"] == STATE_VERSION and self._journal_begins_with(*state["journal"]):
                self.record = self._restored_record(state)
                return int(state["journal"][0])
        return 1

    def _journal_begins_with(self, count: int, checksum: int) -> bool:
        for _ in self._journal.lines():
            if self._journal.count == count:
                return self._journal.checksum == checksum
        return False

    def _restored_record(self, state: dict[str, Any]) -> Record:
        """A new one, so that damage found half-way spoils nothing."""
        search = start_search(self.record.search.setup, read_generator(0))
        search.restore(state["search"])
        record = Record(search, self.record.known)
        record.restore(state["record"])
        return record

    def _read_evaluations(self, covered: int) -> None:
        """The known points are passed over, since the call gives them again."""
        record, journal, setup = self.record, self._journal, self.record.search.setup

        def read(x: Any, entry: dict[str, Any]) -> tuple[Vector, Outcome] | None:
            return None if entry.get("known") else (self._domain.from_user(x, "x"), setup.outcome_of(entry))

        first_kept = max(2, covered + 1 - max(setup.cache_size, record.log.max_rows))
        for number, line in journal.lines():
            if journal.count < first_kept or not (evaluation := read_entry(journal.path, number, line, read)):
                continue
            if journal.count <= covered:
                record.search.points.remember(evaluation[0].tobytes(), evaluation[1])
                record.log.add(record.finished - 1 - (covered - journal.count), *evaluation)
            else:
                self.unreplayed.append(evaluation)

    def add(self, point: Vector, outcome: Outcome, **more: Any) -> None:
        x: Any = point.tolist()
        if self._domain.named:
            x = {name: save_value(value) for name, value in self._domain.for_user(point).items()}
        self._journal.append({"x": x} | outcome.entry() | more)

    def _state_is_due(self) -> bool:
        allowed_by_count = STATE_SECONDS_PER_EVALUATION * (self.record.finished - self._state_nfev)
        allowed_by_time = STATE_SHARE_OF_TIME * (time.monotonic() - self._state_time)
        return self._state_cost <= min(allowed_by_count, allowed_by_time)

    def save_state(self, last: bool = False) -> None:
        """Call it when the search has learnt from every evaluation. It writes as often as that is cheap."""
        if self.unreplayed or not (last or self._state_is_due()):
            return
        began = time.monotonic()
        state = {
            "format_version": STATE_VERSION,
            "journal": [self._journal.count, self._journal.checksum],
            "search": self.record.search.save(),
            "record": self.record.save(),
        }
        with contextlib.suppress(OSError):  # nothing is lost without it
            self._journal.sync()
            replace_file(self._state_path, json.dumps(state))
        self._state_time, self._state_nfev = time.monotonic(), self.record.finished
        self._state_cost = self._state_time - began

    def close(self) -> None:
        self._journal.close()
