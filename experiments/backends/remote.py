"""What happens inside a Dask worker. Each run goes to a process of ours, which a timeout can end."""

import threading
from collections import deque

from lbic import __version__
from lbic.experiments.experiment import Experiment
from lbic.experiments.runs import Run
from lbic.experiments.storage.records import RunOutcome

from .pool import Pool

IDLE_SECONDS = 30  # then the process ends, in case its job was killed


class _Slot:
    """One thread's process for one job. It is kept between runs, as a start takes a second or so."""

    def __init__(self, key: tuple[str, int]) -> None:
        self.key, self.cancelled = key, False
        self.pool: Pool | None = None
        self._busy = threading.Lock()
        self._timer = threading.Timer(IDLE_SECONDS, self.close)

    def execute(self, experiment: Experiment, run: Run) -> RunOutcome:
        self._timer.cancel()
        with self._busy:
            self.pool = self.pool or Pool(1)
            self.pool.hand_out(experiment, deque([run]))
            while not (outcomes := self.pool.collect(print)):
                if self.cancelled:
                    raise RuntimeError("the job has ended")
        self._timer = threading.Timer(IDLE_SECONDS, self.close)
        self._timer.daemon = True
        self._timer.start()
        return outcomes[0]

    def close(self) -> None:
        with self._busy:
            self._timer.cancel()
            if self.pool:
                self.pool.close()
                self.pool = None


_slots: dict[tuple[str, int], _Slot] = {}


def _slots_of(job: str) -> list[_Slot]:
    return [slot for (owner, _), slot in list(_slots.items()) if owner == job]


def execute(version: str, job: str, experiment: Experiment, run: Run) -> RunOutcome:
    if version != __version__:
        raise RuntimeError(f"this worker has lbic {__version__}, but the client has {version}")
    key = job, threading.get_ident()
    return _slots.setdefault(key, _Slot(key)).execute(experiment, run)


def running(job: str) -> dict[Run, float]:
    pools = [slot.pool for slot in _slots_of(job)]
    return {run: seconds for pool in pools if pool for run, seconds in pool.running().items()}


def end(job: str) -> None:
    for slot in _slots_of(job):
        slot.cancelled = True
        slot.close()
        _slots.pop(slot.key, None)
