"""Assigning a search's points to trials: what generations and single points have in common."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from optuna import Study
from optuna.distributions import BaseDistribution, distribution_to_json
from optuna.trial import FrozenTrial

from lbic.optimizer import Optimizer

from .private import set_attribute
from .state import NOTE, ROW, STATE, DamagedState, StudyState, read_state, write_state
from .turns import Turn


class Settings(NamedTuple):
    """The sampler's arguments."""

    method: str
    options: dict[str, Any]
    seed: int


class Move(NamedTuple):
    """A trial's values, and what to store for it."""

    values: dict[str, Any]
    state: StudyState
    row: tuple[int, int, int | None]
    note: dict[str, Any]


class Assigner(ABC):
    """For one search space of one study. The stored state is the truth, as other processes share it."""

    def __init__(self, space: dict[str, BaseDistribution], settings: Settings) -> None:
        self.space, self.settings = dict(sorted(space.items())), settings
        self.saved_space = {name: distribution_to_json(d) for name, d in self.space.items()}

    def sample(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        """The trial's values. What follows from them is stored before any other trial gets its own."""
        while True:
            with Turn(study, trial) as turn:
                move, is_new = self._move(study, trial, turn.trials)
                if turn.lost:
                    continue
                if is_new:
                    write_state(study, move.state)
                set_attribute(study, ROW, list(move.row), trial)
                set_attribute(study, NOTE, {"state": move.state.id, "trial": trial.number} | move.note, trial)
                return move.values

    def _move(self, study: Study, trial: FrozenTrial, trials: list[FrozenTrial]) -> tuple[Move, bool]:
        """And whether its state is a new one."""
        number = 0
        try:
            if state := read_state(study):
                number = state.generation[0] + 1
                if state.space == self.saved_space and state.method == self.settings.method:
                    move = self.go_on(study, trial, trials, state)
                    return move, move.state is not state
        except DamagedState as error:
            warnings.warn(
                f"study {study.study_name!r}: the attribute {STATE} is damaged ({error}). "
                "The trials are whole, and the search begins anew from them",
                stacklevel=2,
            )
        return self.go_on(study, trial, trials, self.begin(study, trials, number)), True

    @abstractmethod
    def begin(self, study: Study, trials: list[FrozenTrial], number: int) -> StudyState:
        """The first state of the study's search with this number."""

    @abstractmethod
    def go_on(
        self, study: Study, trial: FrozenTrial, trials: list[FrozenTrial], state: StudyState
    ) -> Move: ...

    def has_fixed_values(self, trial: FrozenTrial) -> bool:
        """By `enqueue_trial`, or by the trial that this one retries."""
        return bool(self.space.keys() & {*trial.system_attrs.get("fixed_params", ()), *trial.params})


def optimizer_of(state: StudyState) -> Optimizer:
    try:
        return Optimizer.from_dict(state.optimizer)
    except ValueError as error:
        if "Upgrade lbic" in str(error):
            raise
        raise DamagedState(str(error)) from None
