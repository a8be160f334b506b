"""One local descent: a trust-region method on quadratic models, as a state machine that asks for points.

1. Probes change one variable at a time. They are the interpolation points of the models.
2. The trial is the more promising of a step, which keeps the integers, and a jump, which changes them.
3. An infeasible trial gets second-order corrections.
4. The ratio of the actual to the predicted reduction moves the centre and sets the radius. Where the models
   were right, the next trial follows at once, and otherwise new probes.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from lbic.solvers.arrays import Matrix, Vector
from lbic.solvers.state import Stateful

from .archive import HUGE, EvaluationArchive, Points
from .jumps import best_jump
from .models import OneHotEncoding, QuadraticFit, offer_categories
from .repair import Repair
from .subproblem import Subproblem, correct, judge

LEAST_RADIUS, LARGEST_RADIUS = 1e-9, 1e6
LEAST_PROBE = 1e-7
PROBE_SHARE = 0.03  # of the radius
RADIUS_AFTER_JUMP = 0.1  # at least

FINE_PROBE = 1e-3  # the best descent tries probes this short before it gives up its steps
CONTINUOUS_REACH = 0.4  # the least radius of the continuous variables in a jump
TRUSTED = 0.5  # after a higher ratio of actual to predicted reduction, the next trial needs no new probes
CORRECTIONS = 3  # of one trial
MISSES = 6  # jumps that may fail from one centre
STALLS = 8  # sets of probes that may pass without a better point
SPARE_TRIALS = 6  # new probes are due after so many more trials than there are coordinates
MOST_TRIED = 200
MOST_SHARED = 400  # points of the archive in a fit
NO_RANK = 1e300


@dataclass
class TrustRegion:
    """Lengths are maximum norms, in the encoding's units."""

    radius: float  # of a step
    jump_radius: float
    length: float = 1.0  # of the last trial

    def probe_length(self, discrete: bool) -> float:
        radius = self.jump_radius if discrete else min(self.radius, max(10 * self.length, 0.01))
        return max(PROBE_SHARE * min(radius, 1), LEAST_PROBE)

    def after_success(self, ratio: float, jumped: bool) -> None:
        """`ratio` is that of the actual to the predicted reduction."""
        factor = 2 if ratio > 0.7 else 1 if ratio > 0.2 else 0.5
        if jumped:
            least = self.jump_radius / 2 if factor > 1 else 0
            self.jump_radius = min(max(factor * self.length, least), LARGEST_RADIUS)
        else:
            self.radius = min(factor * max(self.length, self.radius / 2), LARGEST_RADIUS)

    def after_failure(self, mispredicted: bool, jumped: bool) -> None:
        """If a jump was as bad as predicted, the models are right, and the next may go further."""
        if not jumped:
            self.radius = min(self.length, self.radius) / 3
        elif mispredicted:
            self.jump_radius = self.length / 2
        else:
            self.jump_radius = min(max(self.jump_radius, 2 * self.length), LARGEST_RADIUS)


@dataclass
class DescentProgress:
    region: TrustRegion
    stage: Literal["start", "probes", "step", "jump", "ended"] = "start"
    probe: float = 0.0  # the length of the latest probes
    settled: bool = False  # whether the continuous variables are at their best for these integers
    hold: bool = False  # whether a jump has failed, so that a step is to come first
    misses: int = 0  # jumps that have failed from this centre
    corrections: int = 0  # of this trial
    stalls: int = 0  # sets of probes since the best point
    rank: float = NO_RANK  # of that point


class TrustRegionDescent(Stateful):
    """Its owner evaluates the rows of `wanted`, hands each result to `take`, and then calls `advance`.

    Results may be missing. A trial without one counts as a failure.
    """

    saved = "progress offered wanted awaited last_awaited tried centre base probes trials attempts runner_up"

    def __init__(
        self,
        archive: EvaluationArchive,
        repair: Repair,
        start: Vector,
        radius: float,
        rng: np.random.Generator,
    ) -> None:
        self.archive, self.repair, self.rng = archive, repair, rng
        self.offered = offer_categories(repair.space, start, rng)
        self.encoding = OneHotEncoding(repair.space, self.offered)
        self.discrete = bool(self.encoding.integer.all())
        self.progress = DescentProgress(TrustRegion(radius, radius))
        self.wanted: Matrix = start[None]
        self.awaited: list[float] = []  # the keys of the points that its owner has sent for it
        self.last_awaited = 0.0  # the highest number of a suggestion among them
        self.tried: Matrix = self.wanted[:0]  # points whose integers are not to come again
        self.centre = self.base = archive.no_points()  # the latest probes were around `base`
        self.probes = self.trials = archive.no_points()  # the trials since those
        self.attempts = archive.no_points()  # the present trial and its corrections
        self.runner_up = archive.no_points()  # the best jump that has failed from the centre

    @property
    def x(self) -> Vector:
        return self.centre.x[0]

    @property
    def fresh(self) -> bool:
        """Whether the latest probes were around the centre."""
        return np.array_equal(self.base.x, self.centre.x)

    def take(self, point: Points) -> None:
        now, rank = self.progress, self.archive.rank(point)
        if now.rank - rank > 1e-9 * abs(rank):
            now.stalls = 0
        now.rank = min(now.rank, rank)
        if now.stage == "start":
            self.centre = point
        elif now.stage == "probes":
            self.probes = self.probes.joined(point)
            self.archive.note_probe(self.centre, point)
        else:
            self.attempts = self.attempts.joined(point)

    def advance(self) -> None:
        now = self.progress
        if now.stage in ("step", "jump"):
            self._conclude_trial()
        elif now.stage == "probes":
            self._propose()
        elif len(self.centre.x) and (self.archive.violations(self.centre.outputs) < HUGE).all():
            self._probe()
        else:
            now.stage = "ended"

    def _probe(self, longest: float = math.inf) -> None:
        now = self.progress
        now.stalls += 1
        if now.stalls > STALLS:
            now.stage = "ended"
            return
        now.stage, now.probe = "probes", min(now.region.probe_length(self.discrete), longest)
        self.base = self.centre
        self.probes = self.trials = self.attempts = self.archive.no_points()
        self.wanted = _single_probes(self.encoding, self.x, now.probe, self.repair)

    def _fit(self, with_attempts: bool = False) -> QuadraticFit:
        """By default without the present trial, which is judged by what was known before it."""
        own = self.probes.joined(self.trials)
        if with_attempts:
            own = own.joined(self.attempts)
        shared = self.archive.latest(MOST_SHARED, without=self.attempts.x)
        return QuadraticFit(self.archive, self.encoding, self.base, own, shared)

    def _subproblem(self, with_attempts: bool = False) -> Subproblem:
        return Subproblem.around(self.centre, self._fit(with_attempts), self.repair.rows)

    def _propose(self) -> None:
        """Try the better of a step and a jump. Without either, probe again or end."""
        self.attempts = self.archive.no_points()
        now, problem, step = self.progress, self._subproblem(), None
        if not (self.discrete or now.settled):
            step = self._step(problem)
            leads = now.rank <= self.archive.rank(self.archive.best)
            coarse = leads and now.probe > FINE_PROBE and self.archive.rough.any()
            if step is None and (coarse or not self.fresh):
                return self._probe(FINE_PROBE)
            now.settled = step is None
        jump = self._jump(problem) if step is None or not now.hold else None
        if jump is not None and (step is None or problem.merit(jump) < problem.merit(step)):
            self._try("jump", jump)
        elif step is not None:
            self._try("step", step)
        elif not self.fresh or self._move_to_best_probe():
            self._probe()
        else:
            now.stage = "ended"

    def _try(self, stage: Literal["step", "jump"], step: Vector) -> None:
        self.progress.stage, self.progress.corrections = stage, len(self.attempts.x)
        self.wanted = self.repair(self.encoding.point(self.x, step))[None]

    def _step(self, problem: Subproblem) -> Vector | None:
        """The models' best step, or None if it is not worth an evaluation.

        That is so if it is predicted to gain next to nothing, or if it ends inside the trust region
        and stays above the best known value by more than ten times its own change of f.
        """
        radius, archive = self.progress.region.radius, self.archive
        if radius < LEAST_RADIUS:
            return None
        box = self.encoding.box(self.x, radius, radius)
        step = problem.with_integers(np.zeros(len(problem.integer)), box)
        here, there = problem.models.values, problem.models.at(step)
        f, change = self.centre.outputs[0, 0], (there[0] - here[0]) * problem.scales[0]
        lag = f + change - archive.best.outputs[0, 0] if archive.is_feasible(archive.best) else 0
        if not step.any() or (lag > 10 * abs(change) and np.abs(step).max() < 0.9 * radius):
            return None
        if archive.is_feasible(self.centre):
            return step if -change > 1e-12 * max(abs(f), problem.scales[0]) else None
        return step if problem.violation(there) < 0.99 * problem.violation(here) else None

    def _jump(self, problem: Subproblem) -> Vector | None:
        region, encoding = self.progress.region, self.encoding
        if not encoding.integer.any() or self.progress.misses >= MISSES:
            return None
        closed = [self.centre.x, self.tried]
        if self.discrete:
            closed.append(self.archive.no_better_than(self.centre))
        excluded = (encoding.encode(np.vstack(closed)) - encoding.encode(self.x))[:, encoding.integer]
        box = encoding.box(self.x, max(region.jump_radius, CONTINUOUS_REACH), region.jump_radius)
        return best_jump(problem, box, 1 / encoding.units, excluded, self.rng)

    def _conclude_trial(self) -> None:
        now, attempts, jumped = self.progress, self.attempts, self.progress.stage == "jump"
        if not len(attempts.x):
            return self._fail(mispredicted=True)
        if (corrected := self._correction()) is not None:
            return self._try("jump" if jumped else "step", corrected)
        problem, step = self._subproblem(), self.encoding.steps(self.x, attempts.x[0])
        has_value = bool(abs(self.centre.outputs[0, 0]) < HUGE)
        reduction = judge(problem, step, attempts.outputs, self.archive.is_feasible(self.centre), has_value)
        self._learn(step)
        best = attempts.rows([reduction.best])
        if reduction.success:
            now.region.after_success(reduction.ratio, jumped)
            self._move(best, jumped)
            trusted = reduction.ratio > TRUSTED and len(self.trials.x) < len(step) + SPARE_TRIALS
            return self._propose() if trusted else self._probe()
        if jumped:
            self.runner_up = self.archive.best_of(self.runner_up.joined(best))
        self._fail(reduction.mispredicted)

    def _correction(self) -> Vector | None:
        attempts, last = self.attempts, self.attempts.rows([-1])
        lost = self.progress.corrections == len(attempts.x)
        if lost or self.discrete or len(attempts.x) > CORRECTIONS or self.archive.is_feasible(last):
            return None
        step = self.encoding.steps(self.x, last.x[0])
        box = self.encoding.box(self.x, LARGEST_RADIUS, LARGEST_RADIUS)
        return correct(self._subproblem(with_attempts=True), step, attempts.outputs, box)

    def _learn(self, step: Vector) -> None:
        self.trials = self.trials.joined(self.attempts).rows(slice(-len(step) - SPARE_TRIALS, None))
        measured = step[self.encoding.integer] if self.progress.stage == "jump" else step
        self.progress.region.length = float(np.abs(measured).max())

    def _fail(self, mispredicted: bool) -> None:
        """If the probes were around an earlier centre, probe again. Only otherwise shrink the radius."""
        now, jumped = self.progress, self.progress.stage == "jump"
        stale = not self.fresh and (mispredicted or not jumped)
        if jumped:
            now.hold, now.misses = True, now.misses + 1
            if self.discrete or not stale:
                self._exclude(self.attempts)
        if stale:
            now.misses = 0
            return self._probe()
        now.region.after_failure(mispredicted, jumped)
        misled = jumped and mispredicted and self.discrete and now.misses >= 2
        coarse = not jumped and max(now.region.radius, LEAST_PROBE) < now.probe
        return self._probe() if coarse or (misled and self._move_to_best_probe()) else self._propose()

    def _move(self, point: Points, jumped: bool) -> None:
        now = self.progress
        if jumped:
            if now.settled or self.discrete:
                self._exclude(self.centre)
            now.region.radius, now.misses = max(now.region.radius, RADIUS_AFTER_JUMP), 0
            self.runner_up = self.archive.no_points()
        self.centre, now.settled, now.hold = point, False, False

    def _exclude(self, points: Points) -> None:
        self.tried = np.vstack([self.tried, points.x[:1]])[-MOST_TRIED:]

    def _move_to_best_probe(self) -> bool:
        """The last resort where the models mislead. It moves only to other integers, and tells if it did."""
        best = self.archive.best_of(self.centre.joined(self.probes))
        jumped = bool((best.x[0] != self.x)[self.encoding.space.integers].any())
        if jumped:
            self._move(best, jumped)
        return jumped

    def restore(self, saved: dict[str, Any]) -> None:
        self.wanted = self.wanted[:0]  # so that it takes any number of rows
        super().restore(saved)
        self.encoding = OneHotEncoding(self.repair.space, self.offered)
        for points in self.centre, self.base, self.probes, self.trials, self.attempts, self.runner_up:
            if len(points.x) != len(points.outputs):
                raise ValueError("a descent's points and outputs differ in number")


def _moves(encoding: OneHotEncoding, centre: Vector, length: float) -> list[tuple[int, float]]:
    """Pairs of variable and value. Each ordered variable gets two: one to each side, if there is room."""
    space, moves = encoding.space, []
    for j, unit, integer in zip(encoding.ordered.tolist(), encoding.units, encoding.integer, strict=False):
        step = max(1, round(length * unit)) if integer else max(length * unit, 1e-13 * abs(centre[j]))
        values = centre[j] + step * np.array([1, -1, 2, -2])
        inside = values[(space.lower[j] <= values) & (values <= space.upper[j])]
        moves += [(j, value) for value in inside[:2]]
    return moves


def _single_probes(encoding: OneHotEncoding, centre: Vector, length: float, repair: Repair) -> Matrix:
    """Each changes one variable. Each category that the encoding offers is tried.

    Other variables give way where a known row would be broken. If they can't, the point is left out.
    """
    others, points = encoding.offered[centre[encoding.owners] != encoding.categories], []
    for j, value in [*_moves(encoding, centre, length), *((int(j), value) for j, value in others)]:
        x = centre.copy()
        x[j] = value
        x = repair(x, held=j)
        if repair.meets(x):
            points.append(x)
    return np.array(points).reshape(-1, len(centre))
