"""One trial at a time works on the state, whichever processes and machines share the study.

Optuna's storages have no lock to lend. So a trial raises a flag among its own attributes and then reads the
others'. Of two that do so at once, at least one sees the other, and steps back.
"""

import contextlib
import random
import secrets
import threading
import time
from collections.abc import Iterator, Sequence
from itertools import count

from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from .private import set_attribute

FLAG, OUTWAITED = "lbic:turn", "lbic:outwaited"
# In seconds:
BEAT = 1.0  # a long turn changes its flag so often, to show that it is alive
PATIENCE = 10.0  # a flag that stays the same for so long is a killed process's
FIRST_PAUSE, LONGEST_PAUSE = 0.01, 0.5

_JITTER = random.SystemRandom()  # differs between forked processes, and leaves the user's seed alone


class Turn:
    """A context in which no other trial has a turn. `trials` are the study's, as it began."""

    def __init__(self, study: Study, trial: FrozenTrial) -> None:
        self._study, self._trial = study, trial
        self._token = secrets.token_hex(8)
        self._over = threading.Event()
        self._beats = threading.Thread(target=self._beat, daemon=True)
        self._outwaited: list[str] = []
        self._waits: dict[tuple[str, int], float] = {}  # for each flag

    def __enter__(self) -> "Turn":
        try:
            self._wait()
        except BaseException:
            self._lower()
            raise
        self._beats.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._beats.join()
        self._lower()

    @property
    def lost(self) -> bool:
        """Whether another trial took this one for dead, as when its process was suspended."""
        return time.time() - self._began > BEAT and self._token in _outwaited(self._read())

    def _wait(self) -> None:
        others: list[tuple[str, int]] = []
        for longest in _pauses():
            if not others:
                self._began = time.time()
                self._raise(0)
                if not (others := self._other_flags()):
                    return
                self._lower()
            pause = _JITTER.uniform(0, longest)
            time.sleep(pause)
            self._count_wait(others, pause)
            others = self._other_flags()

    def _count_wait(self, flags: list[tuple[str, int]], pause: float) -> None:
        """Pauses are added up, since clocks differ between machines and run on during a suspension."""
        self._waits = {flag: self._waits.get(flag, 0.0) + pause for flag in flags}
        if dead := [token for (token, _), wait in self._waits.items() if wait > PATIENCE]:
            self._outwaited = self._outwaited + dead
            set_attribute(self._study, OUTWAITED, self._outwaited, self._trial)

    def _other_flags(self) -> list[tuple[str, int]]:
        self.trials = self._read()
        flags = [
            (flag["token"], flag["beat"])
            for other in self.trials
            if other.state == TrialState.RUNNING and other.number != self._trial.number
            if (flag := other.system_attrs.get(FLAG)) and flag["trial"] == other.number  # or it is a retry
        ]
        dead = _outwaited(self.trials) if flags else set()
        return [(token, beat) for token, beat in flags if token not in dead]

    def _read(self) -> list[FrozenTrial]:
        return self._study.get_trials(deepcopy=False)

    def _raise(self, beat: int) -> None:
        flag = {"trial": self._trial.number, "token": self._token, "beat": beat}
        set_attribute(self._study, FLAG, flag, self._trial)

    def _lower(self) -> None:
        set_attribute(self._study, FLAG, None, self._trial)

    def _beat(self) -> None:
        for beat in count(1):
            if self._over.wait(BEAT):
                return
            with contextlib.suppress(Exception):  # a lasting fault shows in the turn's own writes
                self._raise(beat)


def _pauses() -> Iterator[float]:
    longest = FIRST_PAUSE
    while True:
        yield longest
        longest = min(1.5 * longest, LONGEST_PAUSE)


def _outwaited(trials: Sequence[FrozenTrial]) -> set[str]:
    return {token for trial in trials for token in trial.system_attrs.get(OUTWAITED, ())}
