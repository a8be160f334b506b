"""The two loops of `minimize`: in generations, or with each worker taking a new point as it gets free."""

import functools
import math
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Callable

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.core.parameters import default_popsize

from .checkpoint.files import Checkpoint
from .objective import Caller, InPool, InTurn
from .record import Record
from .search.outcome import Outcome
from .search.points import NoAllowedPoint
from .stopping import Limits, reason_to_stop
from .told import asked_order


class Loop(ABC):
    """`report` is called after each generation, and returns True to stop."""

    def __init__(
        self,
        record: Record,
        limits: Limits,
        caller: Caller,
        checkpoint: Checkpoint | None,
        report: Callable[[], bool],
    ) -> None:
        self.record, self.search, self.limits = record, record.search, limits
        self.caller, self.checkpoint, self.report = caller, checkpoint, report
        self.unreplayed = checkpoint.unreplayed if checkpoint else deque()

    @abstractmethod
    def _begin_with(self, x0: Vector) -> None: ...

    @abstractmethod
    def _search_until_stopped(self) -> str: ...

    def run(self, x0: Vector | None, first: list[Vector]) -> str:
        """The reason why it stopped. If there are `first` points, `x0` is among them."""
        try:
            if not self.record.finished:
                self.record.teach_known()
                for point in first:
                    self._send_unless_known(point)
                if x0 is not None and not first:
                    self._begin_with(x0)
            reason = self._search_until_stopped()
            if self.checkpoint and self.record.finished and not self.search.asked:
                self.checkpoint.save_state(last=True)
            return reason
        except NoAllowedPoint:
            return "no_new_points"
        finally:
            while self.unreplayed:  # it stopped before the journal's end
                self._count_unreplayed()

    def _send_unless_known(self, point: Vector) -> None:
        """Both loops begin with the points that are in flight."""
        key, known = point.tobytes(), self.search.known
        if key not in known or known[key].rank == math.inf:  # a failure is worth another try, if asked for
            known.pop(key, None)
            self.search.send(point, [])

    def _count_unreplayed(self) -> tuple[Vector, Outcome]:
        point, outcome = self.unreplayed.popleft()
        self.record.add(self.record.started, point, outcome)
        self.record.started += 1
        return point, outcome

    def _after_learning(self) -> None:
        self.record.note_restart()
        if self.checkpoint:
            self.checkpoint.save_state()


class _Batch:
    """Listens to the evaluation of some points, and has each result counted and saved at once."""

    def __init__(self, loop: Loop, points: Matrix) -> None:
        self.record, self.limits, self.checkpoint = loop.record, loop.limits, loop.checkpoint
        self.points, self.first_number = points, loop.record.started
        self.outcomes: dict[int, Outcome] = {}
        self.may_end_early = self.limits.target is not None or self.limits.max_time < math.inf

    def start(self, count: int) -> None:
        self.record.started += count

    def finish(self, row: int, outcome: Outcome) -> None:
        self.outcomes[row], point = outcome, self.points[row]
        self.record.add(self.first_number + row, point, outcome)
        if self.checkpoint:
            self.checkpoint.add(point, outcome)

    def limit_reached(self) -> str | None:
        return self.limits.reached(self.record)

    def replay(self, unreplayed: deque[tuple[Vector, Outcome]]) -> None:
        """Take the journal's next results, as long as they are those of these points."""
        rows = defaultdict(list)
        for row, point in enumerate(self.points):
            rows[point.tobytes()].append(row)
        while unreplayed and (matches := rows[unreplayed[0][0].tobytes()]):
            point, outcome = unreplayed.popleft()
            row = matches.pop(0)
            self.start(1)
            self.outcomes[row] = outcome
            self.record.add(self.first_number + row, point, outcome)


class GenerationLoop(Loop):
    """It evaluates a whole generation before the search learns from it. So a seed fixes its course."""

    @functools.cached_property
    def _batch_size(self) -> int:
        """For a method that has no generations of its own."""
        if self.search.setup.options.popsize or isinstance(self.caller, InTurn):
            return self.search.strategy.popsize
        if isinstance(self.caller, InPool):
            return self.caller.pool.size
        return default_popsize(self.search.domain.dimension)

    def _begin_with(self, x0: Vector) -> None:
        if not self.limits.reached(self.record) and (outcomes := self._evaluate(x0[np.newaxis])):
            self.search.note_start(x0, outcomes[0])

    def _search_until_stopped(self) -> str:
        if self._finish_points_in_flight() and not self.unreplayed and self.report():
            return "callback"
        while not (reason := reason_to_stop(self.record, self.limits)):
            self._run_generation()
            if not self.unreplayed and self.report():
                return "callback"
        return reason

    def _finish_points_in_flight(self) -> bool:
        """The first points, or those in a checkpoint that the other loop wrote. Tells if there were any."""
        points = np.array([np.frombuffer(key) for key in self.search.in_flight])
        outcomes = self._evaluate(points) if len(points) and not self.limits.reached(self.record) else None
        if outcomes:
            self.record.add_generation(outcomes)
            for point, outcome in zip(points, outcomes, strict=True):
                self.search.observe(point, outcome)
        return bool(outcomes)

    def _run_generation(self) -> None:
        affordable = self.limits.max_evals - self.record.started
        points = self.search.ask(int(min(self._batch_size, affordable)))
        outcomes = self._evaluate(points)
        if outcomes is None:
            return
        if not self.search.setup.cache_size:  # equal points may then have different values
            ranks = [outcome.rank for outcome in outcomes]
            outcomes = [outcomes[row] for row in asked_order(points, points, ranks)]
        self.record.add_generation(outcomes)
        self.search.tell(outcomes)
        self._after_learning()

    def _evaluate(self, points: Matrix) -> list[Outcome] | None:
        """One outcome per point, from memory where possible. None if that was cut short."""
        if not self.search.setup.cache_size:
            paid = self._pay_for(points)
            return [paid[row] for row in range(len(points))] if len(paid) == len(points) else None
        memory, keys = self.search.points, list(map(np.ndarray.tobytes, points))
        outcomes = {key: memory.known[key] for key in keys if key in memory.known}
        for key in outcomes:
            memory.refresh(key)
        new = {key: row for row, key in enumerate(keys) if key not in outcomes}
        if new:
            paid = self._pay_for(points if len(new) == len(keys) else points[list(new.values())])
            for place, key in enumerate(new):
                if place in paid:
                    outcomes[key] = paid[place]
                    memory.remember(key, paid[place])
            if len(paid) < len(new):
                return None
        return [outcomes[key] for key in keys]

    def _pay_for(self, points: Matrix) -> dict[int, Outcome]:
        """The outcomes by row, as far as the limits allow."""
        if self.unreplayed:
            return self._replay_and_pay_for(points)
        affordable = int(min(len(points), self.limits.max_evals - self.record.started))
        batch = _Batch(self, points[:affordable])
        self.caller.evaluate(batch.points, batch)
        return batch.outcomes

    def _replay_and_pay_for(self, points: Matrix) -> dict[int, Outcome]:
        batch = _Batch(self, points)
        batch.replay(self.unreplayed)
        missing = [row for row in range(len(points)) if row not in batch.outcomes]
        if missing and self.unreplayed:
            # The search has left the journal's path, as it may on another processor.
            while self.unreplayed:
                self.search.observe(*self._count_unreplayed())
        elif missing and not self.limits.reached(self.record):
            for place, outcome in self._pay_for(points[missing]).items():
                batch.outcomes[missing[place]] = outcome
        return batch.outcomes


class AsynchronousLoop(Loop):
    """No worker waits for another. Evaluations under way are finished before it stops."""

    caller: InPool

    def _begin_with(self, x0: Vector) -> None:
        self._send_unless_known(x0)

    def _search_until_stopped(self) -> str:
        self._replay()
        waiting = deque(map(np.frombuffer, self.search.in_flight))
        errors: list[Exception] = []
        reason = None
        while True:
            reason = reason or reason_to_stop(self.record, self.limits)
            if not reason:
                self._fill_workers(waiting)
            if not self.caller.pool.busy:
                break
            (number, point), result = self.caller.pool.collect()
            if isinstance(result, Exception):
                errors.append(result)
                reason = "exception"
                continue
            self.record.add(number, point, result)
            if self.checkpoint:
                self.checkpoint.add(point, result)
            self._learn(point, result)
            if reason not in ("callback", "exception") and self.report():
                reason = "callback"
        if errors:
            raise errors[0]
        if reason != "callback" and self.limits.target_reached(self.record):
            return "target"
        return reason or "no_new_points"

    def _fill_workers(self, waiting: deque[Vector]) -> None:
        while self.caller.pool.busy < self.caller.pool.size and self.record.started < self.limits.max_evals:
            point = waiting.popleft() if waiting else self.search.suggest()
            if point is None:
                return
            self.caller.pool.submit((self.record.started, point), point)
            self.record.started += 1

    def _replay(self) -> None:
        """With the same workers and budget, it asks for the same points as before."""
        while self.unreplayed:
            room = min(self.caller.pool.size, self.limits.max_evals - self.record.finished)
            while len(self.search.in_flight) < room and self.search.suggest() is not None:
                pass
            self._learn(*self._count_unreplayed())

    def _learn(self, point: Vector, outcome: Outcome) -> None:
        self.record.add_generation([outcome])
        self.search.observe(point, outcome)
        self._after_learning()
