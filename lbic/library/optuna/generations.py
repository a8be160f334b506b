"""A search by `ask` and `tell`: each trial takes a row of the generation, or is a spare."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna import Study
from optuna.pruners import HyperbandPruner
from optuna.trial import FrozenTrial

from lbic.optimizer import Optimizer
from lbic.solvers.core.parameters import default_popsize

from .assigner import Assigner, Move, Settings, optimizer_of
from .axes import RangeAxis, follows
from .outcomes import Outcomes
from .state import ROW, StudyState

WARM_START_TRIALS = 10  # with so many complete trials, a new search begins at the best of them
LEAST_GROWTH = 1.2  # of the population. Less isn't worth the correlations that a new optimiser forgets


class Member(NamedTuple):
    """A trial of the current generation."""

    trial: FrozenTrial
    row: int | None
    running: int  # the members that ran as it began, with itself


class GenerationAssigner(Assigner):
    def __init__(self, space: dict[str, Any], settings: Settings) -> None:
        super().__init__(space, settings)
        self.axes = {name: RangeAxis(space[name]) for name in self.space}

    def begin(self, study: Study, trials: list[FrozenTrial], number: int) -> StudyState:
        outcomes = Outcomes(study, trials)
        complete = [t for t in outcomes.complete if self._has_all(t)]
        x0 = self._encode(min(complete, key=outcomes.value)) if len(complete) >= WARM_START_TRIALS else None
        optimizer = self._optimizer(x0=x0, seed=self.settings.seed, **self.settings.options)
        if self._retraces(optimizer, trials):
            optimizer = self._optimizer(
                x0=x0, seed=[self.settings.seed, len(trials)], **self.settings.options
            )
        return self._state(number, optimizer)

    def go_on(self, study: Study, trial: FrozenTrial, trials: list[FrozenTrial], state: StudyState) -> Move:
        members = self._members(state, trials)
        row = next((member.row for member in members if member.trial.number == trial.number), None)
        if row is None:  # or it is a retry, which keeps its row
            if _is_over(members, len(state.points)):
                state, members = self._next_state(study, trials, state, members), []
            free = set(range(len(state.points))) - {member.row for member in members}
            row = min(free) if free and not self.has_fixed_values(trial) else None
        if row is None:
            point = np.asarray(optimizer_of(state).sample([self.settings.seed, trial.number])).tolist()
        else:
            point = state.points[row]
        running = {trial.number, *(m.trial.number for m in members if not m.trial.state.is_finished())}
        return Move(self._decode(point), state, (*state.generation, row), {"running": len(running)})

    def _members(self, state: StudyState, trials: list[FrozenTrial]) -> list[Member]:
        members = []
        for trial in trials:
            tag = trial.system_attrs.get(ROW)
            if not tag or tuple(tag[:2]) != state.generation:
                continue
            if note := state.note_of(trial):
                members.append(Member(trial, tag[2], note["running"]))
            elif state.id is None and (tag[2] is None or self._took(trial, state, tag[2])):  # format 1
                members.append(Member(trial, tag[2], 1))
        return members

    def _next_state(
        self, study: Study, trials: list[FrozenTrial], state: StudyState, members: list[Member]
    ) -> StudyState:
        ended = {
            row: trial
            for trial, row, _ in members
            if row is not None and trial.state.is_finished() and self._took(trial, state, row)
        }
        rows = [ended.get(row) for row in range(len(state.points))]
        outcomes, optimizer = Outcomes(study, trials), optimizer_of(state)
        if isinstance(study.pruner, HyperbandPruner):  # how far a trial came is largely its bracket's luck
            values = [outcomes.estimate(trial) for trial in rows]
        else:
            values = outcomes.ranked(rows)
        optimizer.tell(optimizer.ask(), values)
        if (wider := self._widened(optimizer, members, outcomes)) is not None:
            return self._state(state.generation[0] + 1, wider)
        return self._state(state.generation[0], optimizer)

    def _widened(self, optimizer: Optimizer, members: list[Member], outcomes: Outcomes) -> Optimizer | None:
        """An optimiser with a row for each trial that runs at once, unless the user has set `popsize`."""
        default, options = default_popsize(len(self.axes)), optimizer.options
        popsize = min(max(member.running for member in members), options.ceiling(default))
        present = max(optimizer.popsize, options.popsize_at(0, default))
        if "popsize" in self.settings.options or popsize < LEAST_GROWTH * present:
            return None
        valued = [t for t, _, _ in members if self._has_all(t) and math.isfinite(outcomes.estimate(t))]
        best = sorted(valued, key=outcomes.estimate)[: math.ceil(len(valued) / 4)]
        centre = np.mean([self._encode(trial) for trial in best], axis=0) if best else optimizer.mean
        lower, upper = np.array([axis.bounds for axis in self.axes.values()], dtype=float).T
        return self._optimizer(
            x0=np.clip(centre, lower, upper),
            sigma0=np.clip(optimizer.stds, 1e-9 * (upper - lower), upper - lower),
            seed=[self.settings.seed, members[-1].trial.number, popsize],
            **options.model_dump(exclude_defaults=True) | {"popsize": popsize},
        )

    def _retraces(self, optimizer: Optimizer, trials: list[FrozenTrial]) -> bool:
        """Whether an earlier search had this seed and start. Among integers, it could be chance."""
        if all(axis.step is not None or axis.whole for axis in self.axes.values()):
            return False
        first_rows = [self._decode(point) for point in optimizer.ask()[:2].tolist()]
        return all(any(self._has_all(t) and follows(t, values) for t in trials) for values in first_rows)

    def _optimizer(self, **arguments: Any) -> Optimizer:
        bounds = np.array([axis.bounds for axis in self.axes.values()], dtype=float)
        integrality = [axis.integer for axis in self.axes.values()]
        return Optimizer(bounds, integrality, method=self.settings.method, **arguments)

    def _state(self, number: int, optimizer: Optimizer) -> StudyState:
        points = optimizer.ask().tolist()
        generation = (number, optimizer.nit)
        return StudyState(
            space=self.saved_space, generation=generation, points=points, optimizer=optimizer.to_dict()
        )

    def _has_all(self, trial: FrozenTrial) -> bool:
        return self.axes.keys() <= trial.params.keys()

    def _took(self, trial: FrozenTrial, state: StudyState, row: int) -> bool:
        return row < len(state.points) and follows(trial, self._decode(state.points[row]))

    def _encode(self, trial: FrozenTrial) -> list[float]:
        """The nearest point, as the trial may have had other ranges."""
        return [
            axis.encode(min(max(trial.params[name], axis.low), axis.high)) for name, axis in self.axes.items()
        ]

    def _decode(self, point: Sequence[float]) -> dict[str, Any]:
        return {name: axis.decode(x) for (name, axis), x in zip(self.axes.items(), point, strict=True)}


def _is_over(members: list[Member], rows: int) -> bool:
    """A trial whose process was killed stays running for ever. It is awaited for one more population."""
    latest = {row: trial for trial, row, _ in members if row is not None}
    if len(latest) < rows:
        return False
    ended = sum(member.trial.state.is_finished() for member in members)
    return all(trial.state.is_finished() for trial in latest.values()) or ended >= 2 * max(rows, 4)
