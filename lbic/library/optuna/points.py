"""A search by `suggest` and `observe`: every finished trial steers it, and none waits for another.

A step observes the trials that have finished and suggests a point. The state is too large to store at each
step, so a trial notes what its step observed. Another process takes the same steps from the stored state.
"""

import math
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from lbic.optimizer import Optimizer

from .assigner import Assigner, Move, Settings, optimizer_of
from .axes import ParameterAxis, axis_for, follows, lies_in
from .outcomes import Outcomes, constraint_names, constraint_values
from .state import StudyState, attempts

STEPS_PER_STATE = 25
MOST_NOTED = 1000  # trial numbers, so that a note fits into an attribute

Codes = dict[str, Any]
Note = dict[str, Any]


class Replica:
    """The search as this process has it: a stored state, and the steps since."""

    def __init__(self, state: StudyState) -> None:
        self.state, self.optimizer = state, optimizer_of(state)
        self.step, self.horizon, self.awaited = state.generation[1], state.horizon, dict(state.awaited)
        self.last_trial: int | None = None  # whose step was the latest since the state

    def agrees_with(self, state: StudyState, notes: dict[int, Note]) -> bool:
        """It doesn't if another process has stored a state, or if its own last step was never noted."""
        return state.id == self.state.id and notes.get(self.step, {}).get("trial") == self.last_trial

    def await_up_to(self, number: int) -> None:
        self.awaited |= dict.fromkeys(range(self.horizon, number + 1))
        self.horizon = max(self.horizon, number + 1)

    def codes_of(self, trial: FrozenTrial) -> Codes | None:
        """Those that were suggested for it, or for a trial that it retries."""
        return next(filter(None, map(self.awaited.get, attempts(trial))), None)

    def renew_state(self) -> StudyState:
        self.last_trial = None
        self.state = StudyState(
            space=self.state.space,
            generation=(self.state.generation[0], self.step),
            optimizer=self.optimizer.to_dict(),
            constraints=self.state.constraints,
            horizon=self.horizon,
            awaited=self.awaited,
        )
        return self.state


class PointAssigner(Assigner):
    def __init__(self, space: dict[str, BaseDistribution], settings: Settings) -> None:
        super().__init__(space, settings)
        self.axes = {name: axis_for(distribution) for name, distribution in self.space.items()}
        self._replica: Replica | None = None

    def begin(self, study: Study, trials: list[FrozenTrial], number: int) -> StudyState:
        kinds = {name: axis.kind for name, axis in self.axes.items()}
        method, options, seed = self.settings
        # Optuna takes a trial for infeasible if it breaks a constraint by however little.
        optimizer = Optimizer(
            kinds, method=method, seed=[seed, len(trials)], constraint_tolerance=0, **options
        )
        return StudyState(
            space=self.saved_space,
            generation=(number, 0),
            optimizer=optimizer.to_dict(),
            constraints=constraint_names(trials),
        )

    def go_on(self, study: Study, trial: FrozenTrial, trials: list[FrozenTrial], state: StudyState) -> Move:
        notes = {note["step"]: note for t in trials if (note := state.note_of(t)) and "step" in note}
        replica, self._replica = self._replica, None  # a step that is interrupted spoils it
        if replica is None or not replica.agrees_with(state, notes):
            replica = Replica(state)
        others_took_steps = replica.step + 1 in notes
        while note := notes.get(replica.step + 1):
            self._step(replica, study, trials, note["trial"], note)

        replica.await_up_to(trials[-1].number)
        news = _news(replica, trials)
        if not set(constraint_names(news)) <= set(state.constraints):
            return self.go_on(study, trial, trials, self.begin(study, trials, state.generation[0] + 1))
        note = {
            "step": replica.step + 1,
            "observed": [t.number for t in news],
            "spare": self.has_fixed_values(trial),
        }
        self._step(replica, study, trials, trial.number, note)
        codes = replica.codes_of(trial) or replica.optimizer.sample([self.settings.seed, trial.number])
        row = (state.generation[0], replica.step, None if note["spare"] else 0)
        if (
            others_took_steps  # storing is cheaper than every process repeating every step
            or replica.step - state.generation[1] >= STEPS_PER_STATE
            or len(news) > MOST_NOTED
            or any(taken["trial"] == trial.number for taken in notes.values())  # it has room for one note
        ):
            state, note = replica.renew_state(), {}
        self._replica = replica
        return Move(self._decode(codes), state, row, note)

    def _step(
        self, replica: Replica, study: Study, trials: list[FrozenTrial], number: int, note: Note
    ) -> None:
        numbers = set(note["observed"])
        replica.await_up_to(max({number, *numbers}))
        known = [t for t in trials if t.number < replica.horizon and t.number not in replica.awaited]
        news = [trial for trial in trials if trial.number in numbers]
        outcomes = Outcomes(study, known + news)
        for trial in news:
            self._observe(replica, trial, outcomes.estimate(trial))
        replica.step, replica.last_trial = replica.step + 1, number
        if not note["spare"]:
            replica.awaited[number] = replica.optimizer.suggest()

    def _observe(self, replica: Replica, trial: FrozenTrial, value: float) -> None:
        """The codes that a trial was given are exact, where those of its values would be rounded."""
        codes = replica.codes_of(trial)
        for number in attempts(trial):
            replica.awaited.pop(number, None)
        constraints = constraint_values(trial, replica.state.constraints)
        if codes and not follows(trial, self._decode(codes)):
            replica.optimizer.observe(codes, math.nan, constraints=[math.nan] * len(constraints))
            codes = None
        measured = not any(map(math.isnan, [value, *constraints]))
        if not codes and measured and lies_in(trial, self.space):
            codes = {name: _code_in(trial, name, axis) for name, axis in self.axes.items()}
        if codes:
            replica.optimizer.observe(codes, value, constraints=constraints)

    def _decode(self, codes: Codes) -> dict[str, Any]:
        return {name: axis.decode(codes[name]) for name, axis in self.axes.items()}


def _code_in(trial: FrozenTrial, name: str, axis: ParameterAxis) -> Any:
    """A parameter that the trial lacks had no effect on it, and is taken to be in the middle of its range."""
    if name in trial.params:
        return axis.encode(trial.params[name])
    return axis.kind.decode(sum(axis.kind.code_bounds) / 2)


def _news(replica: Replica, trials: list[FrozenTrial]) -> list[FrozenTrial]:
    """The awaited trials that have finished. One that is retried leaves its point to the retry."""
    awaited = [trial for trial in trials if trial.number in replica.awaited]
    retried = {number for trial in awaited for number in attempts(trial)[1:]}
    return [
        trial
        for trial in awaited
        if trial.state.is_finished() and not (trial.state == TrialState.FAIL and trial.number in retried)
    ]
