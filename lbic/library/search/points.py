"""What `minimize`, `Optimizer` and the Optuna sampler drive: a method, made to repeat no point."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.inputs.constraints import ConstraintValues
from lbic.solvers.pending import PendingPoints
from lbic.solvers.state import Stateful, dump, load
from lbic.solvers.strategy import Observation, PointStrategy, Strategy

from .outcome import Incumbent, Outcome
from .setup import Setup

MAX_IN_FLIGHT = 10_000  # an older suggestion that still comes back counts as a point from elsewhere
MAX_PROPOSALS = 300  # from the strategy for one suggestion, before any new point will do
MAX_SCANNED = 10_000  # valid points beyond the taken ones, for one that meets the linear constraints
# A `PointStrategy` repeats itself only when it finds nothing new. For one suggestion it may do that so often:
MAX_REPEATS, MAX_REPEATS_AS_LAST_HOPE = 5, 100
ROUNDING = 0.01  # standard deviations. A point so near to one in flight is taken to be that one, rounded


class NoAllowedPoint(ValueError):
    def __init__(self) -> None:
        super().__init__("no point was found that meets the constraints with keep_feasible=True")


class _SavedInFlight(NamedTuple):
    points: Matrix
    counts: Vector  # of each point's proposals
    proposals: Vector  # one after the other


class _SavedKnown(NamedTuple):
    points: Matrix
    values: Vector
    counts: Vector  # of each point's inequalities, and of its equalities
    constraints: Vector  # one after the other


def _rows(keys: Iterable[bytes], dimension: int) -> Matrix:
    return np.frombuffer(b"".join(keys)).reshape(-1, dimension)


def _joined(parts: Sequence[Any]) -> tuple[Vector, Vector]:
    """Their lengths, and all their numbers."""
    return np.array([len(part) for part in parts], float), np.concatenate([[], *map(np.ravel, parts)])


def _split(counts: Vector, numbers: Vector, *shape: int) -> list[Any]:
    return np.split(numbers.reshape(int(counts.sum()), *shape), counts.cumsum().astype(int))[:-1]


class Search(Stateful, ABC):
    """It takes and gives points, as `domain.py` defines them. Their bytes are the tables' keys."""

    saved = "nit asked _in_flight"
    strategy: Strategy
    takes_single_points: bool  # whether each result steers at once, so that no worker needs to wait

    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self.setup, self.domain, self.rng = setup, setup.domain, rng
        self.nit = 0
        self.asked = False  # whether a generation waits for `tell`
        self.out_of_points = False  # whether `suggest` found no new point, though it awaited no result
        # With a point in flight go the proposals that wait for it: several may round to the same one.
        self.points = PendingPoints[bytes](self.domain.valid_points, setup.cache_size, MAX_IN_FLIGHT)
        self.known, self.in_flight = self.points.known, self.points.in_flight

    @abstractmethod
    def ask(self, size: int | None = None) -> Matrix:
        """Until `tell`, the same points. A method without generations of its own gives up to `size`."""

    @abstractmethod
    def tell(self, outcomes: Sequence[Outcome]) -> None: ...

    @abstractmethod
    def note_start(self, point: Vector, outcome: Outcome) -> None: ...

    @abstractmethod
    def _proposals(self) -> Iterator[Vector]:
        """Coordinates, which may be those of a point that is known or in flight."""

    @abstractmethod
    def _answer(self, coordinates: Vector, outcome: Outcome, paid: bool) -> None:
        """The result of a proposal. It was not `paid` for if it comes from memory."""

    @abstractmethod
    def _adopt(self, coordinates: Vector, outcome: Outcome) -> None:
        """A result that the strategy didn't ask for."""

    @property
    def stops(self) -> list[str]:
        return list(self.strategy.stops)

    @property
    def large_descents_ended(self) -> int:
        return self.strategy.large_descents_ended

    @property
    def all_known(self) -> bool:
        return len(self.known) >= self.domain.valid_points

    def recommend(self) -> Incumbent | None:
        """Of a noisy function: the point that is best on average, if the method can tell."""
        return None

    def suggest(self) -> Vector | None:
        """A point that is neither known nor in flight, if there is one."""
        point = None if self.points.full else self._send_new_point()
        self.out_of_points = point is None and not self.in_flight
        return point

    def _send_new_point(self) -> Vector | None:
        for coordinates in islice(self._proposals(), MAX_PROPOSALS):
            point = self.domain.points(coordinates)
            key = point.tobytes()
            if key in self.known:
                self._answer(coordinates, self.known[key], paid=False)
            elif refusal := self.setup.ruled_out(point):
                self._answer(coordinates, refusal, paid=False)
            elif key not in self.in_flight:
                return self.send(point, [coordinates])
            elif len(self.in_flight[key]) < MAX_PROPOSALS:
                self.in_flight[key].append(coordinates)
        unused = self._unused_point()
        return None if unused is None else self.send(unused, [])

    def suggest_or_repeat(self) -> Vector:
        """If no point is new, the oldest in flight, as it may be lost. Failing that, a likely one."""
        point = self.suggest()
        if point is not None:
            return point
        if not self.in_flight:
            point = self.domain.points(self.strategy.draw(self.rng))
            if not self.setup.ruled_out(point):
                return point
            allowed = (x for x in map(np.frombuffer, reversed(self.known)) if not self.setup.ruled_out(x))
            if (point := next(allowed, None)) is None:
                raise NoAllowedPoint
            return point
        key = next(iter(self.in_flight))
        return self.send(np.frombuffer(key), self.in_flight.pop(key))

    def send(self, point: Vector, proposals: list[Vector]) -> Vector:
        """Note that a point is in flight."""
        self.points.send(point.tobytes(), proposals)
        return point

    def _is_worth_trying(self, point: Vector) -> bool:
        return point.tobytes() not in self.points and not self.setup.ruled_out(point)

    def _unused_point(self) -> Vector | None:
        for _ in range(MAX_SCANNED if self.setup.kept else 100):
            point = self.domain.points(self.strategy.later_space.draw_start(self.rng))
            if self._is_worth_trying(point):
                return point
        if self.domain.valid_points == math.inf:
            return None
        first = int(self.rng.integers(min(int(self.domain.valid_points), 2**62)))
        count = int(min(len(self.known) + len(self.in_flight) + MAX_SCANNED, self.domain.valid_points))
        candidates = map(self.domain.point_at, range(first, first + count))
        return next(filter(self._is_worth_trying, candidates), None)

    def observe(self, point: Vector, outcome: Outcome) -> None:
        key = point.tobytes()
        self.points.remember(key, outcome)
        proposals = self.in_flight.pop(key if key in self.in_flight else self._before_rounding(point), None)
        if not proposals:
            self._adopt(self.domain.coordinates(point), outcome)
        for place, coordinates in enumerate(proposals or ()):
            self._answer(coordinates, outcome, paid=place == 0)

    def _before_rounding(self, point: Vector) -> bytes:
        """The key of the point in flight that this one is, but for the digits that a file has lost."""
        sent = {key: proposals[0] for key, proposals in self.in_flight.items() if proposals}
        if not sent or self.domain.valid_points < math.inf:
            return b""
        rows, canonical = np.array(list(sent.values())), self.setup.canonical
        gaps = abs((canonical(rows) if canonical else rows) - self.domain.coordinates(point))
        allowed = ROUNDING * self.strategy.stds
        allowed[self.strategy.space.integers] = 0
        near = np.flatnonzero((gaps <= allowed).all(axis=1))
        if not len(near):
            return b""
        distances = (gaps[near] / np.where(allowed > 0, allowed, 1)).max(axis=1)
        return list(sent)[near[distances.argmin()]]

    @property
    def _in_flight(self) -> _SavedInFlight:
        points = _rows(self.in_flight, self.domain.dimension)
        return _SavedInFlight(points, *_joined(list(self.in_flight.values())))

    @_in_flight.setter
    def _in_flight(self, saved: _SavedInFlight) -> None:
        proposals = _split(saved.counts, saved.proposals, self.strategy.space.dimension)
        for point, waiting in zip(saved.points, proposals, strict=True):
            self.points.send(point.tobytes(), list(waiting))

    def save(self) -> dict[str, Any]:
        """All but the known points, which a checkpoint has in its journal."""
        search = {"generator": dump(self.rng)} | self.strategy.save()
        return super().save() | {"stops": dump(self.strategy.stops), "search": search}

    def restore(self, saved: dict[str, Any]) -> None:
        """A subclass first builds its strategy anew, with the saved stops."""
        super().restore(saved)
        if saved["search"] or self.strategy.space.dimension:
            self.strategy.restore(saved["search"])
            load(self.rng, saved["search"]["generator"])

    @property
    def known_table(self) -> _SavedKnown:
        outcomes = self.known.values()
        amounts = [part for outcome in outcomes for part in outcome.constraints or ConstraintValues()]
        values = np.array([outcome.value for outcome in outcomes])
        return _SavedKnown(_rows(self.known, self.domain.dimension), values, *_joined(amounts))

    @known_table.setter
    def known_table(self, saved: _SavedKnown) -> None:
        parts = _split(saved.counts, saved.constraints)
        for point, value, g, h in zip(
            saved.points, saved.values.tolist(), parts[::2], parts[1::2], strict=True
        ):
            amounts = ConstraintValues(g, h) if len(g) + len(h) else None
            self.points.remember(point.tobytes(), self.setup.outcome(value, amounts))


class PointSearch(Search):
    """Of a method that takes points one at a time. Its generations are just batches of them."""

    saved = "_batch"
    strategy: PointStrategy
    takes_single_points = True

    def __init__(self, setup: Setup, rng: np.random.Generator, kind: type[PointStrategy]) -> None:
        super().__init__(setup, rng)
        self._kind, self._setting = kind, setup.setting
        self._batch = np.zeros((0, self.domain.dimension))
        self._begin([])

    def _begin(self, stops: list[str]) -> None:
        variables = self.domain.variables
        first, later = variables.space(first=True), variables.space(first=False)
        self.strategy = self._kind(
            first, self.setup.options, variables.x0[variables.free], self.rng, later, stops
        )
        self.strategy.configure(self._setting)

    def ask(self, size: int | None = None) -> Matrix:
        if not self.asked:
            batch = [self.suggest_or_repeat()]
            self.asked = True
            for _ in range(1, size or self.strategy.popsize):
                if (point := self.suggest()) is None:
                    break
                batch.append(point)
            self._batch = np.array(batch)
        return self._batch.copy()

    def tell(self, outcomes: Sequence[Outcome]) -> None:
        batch, self._batch = self._batch, self._batch[:0]
        self.asked = False
        for point, outcome in zip(batch, outcomes, strict=True):
            super().observe(point, outcome)
        self.nit += 1

    def observe(self, point: Vector, outcome: Outcome) -> None:
        super().observe(point, outcome)
        self.nit += 1

    def note_start(self, point: Vector, outcome: Outcome) -> None:
        super().observe(point, outcome)

    def recommend(self) -> Incumbent | None:
        if (found := self.strategy.recommend()) is None:
            return None
        return Incumbent(
            self.domain.points(found.x), self.setup.outcome(self.setup.sign * found.mean), found.error
        )

    def _proposals(self) -> Iterator[Vector]:
        """In a large space, neither chance nor a scan is likely to meet the linear constraints."""
        last_hope = self._setting.linear and self.domain.valid_points > MAX_SCANNED
        most = MAX_REPEATS_AS_LAST_HOPE if last_hope and not self.out_of_points else MAX_REPEATS
        seen: set[bytes] = set()
        repeats = 0
        while repeats < most:
            coordinates = self.strategy.suggest().copy()
            repeats += coordinates.tobytes() in seen
            seen.add(coordinates.tobytes())
            yield coordinates

    def _is_worth_trying(self, point: Vector) -> bool:
        """The strategy pays for no point that breaks a constraint that it knows, so neither may we."""
        if rows := self._setting.linear:
            values = rows.matrix @ self.domain.coordinates(point)
            if np.maximum(rows.lower - values, values - rows.upper).max() > self.setup.tolerance:
                return False
        return super()._is_worth_trying(point)

    def _answer(self, coordinates: Vector, outcome: Outcome, paid: bool) -> None:
        self._adopt(coordinates, outcome)

    def _adopt(self, coordinates: Vector, outcome: Outcome) -> None:
        self.strategy.observe(
            Observation(coordinates, self.setup.sign * outcome.value, *outcome.constraints or ())
        )

    def restore(self, saved: dict[str, Any]) -> None:
        self._begin(saved["stops"])
        super().restore(saved)
