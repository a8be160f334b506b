"""Values for the parameters that the search leaves out, which must differ from process to process."""

import zlib
from dataclasses import dataclass, field

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.trial import FrozenTrial

from .private import cached_trials, set_attribute, study_attributes

DRAWS = "lbic:draws"
DRAWS_AT_ONCE = 10_000  # in winding a stream forward
MAX_STREAMS = 1000  # the latest are remembered, in about 20 bytes each


@dataclass
class Served:
    """What a `Fallback` remembers of one study."""

    started: set[int] = field(default_factory=set)  # the trials that began with this sampler
    on_stream: set[int] = field(default_factory=set)  # those that draw from the shared stream
    other_streams: dict[str, int] = field(default_factory=dict)
    reseeded: bool = False


class Fallback:
    """Trials that follow each other share one random stream, and the study notes how far it has come.

    A trial that begins while another process runs an earlier one can't know that, and gets a stream of its
    own. A sampler that the user has given can't be wound forward, so it is reseeded in both cases.
    """

    def __init__(self, seed: int, given: BaseSampler | None) -> None:
        self.seed, self.given = seed, given is not None
        self.sampler = given or RandomSampler(seed)
        self.position = 0  # in the stream

    def sampler_for(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution, served: Served
    ) -> BaseSampler:
        """The sampler that is to draw this parameter, and nothing else."""
        if trial.number not in served.on_stream:
            trials = cached_trials(study)
            finished = {other.number for other in trials if other.state.is_finished()}
            if set(range(trial.number)) - finished <= served.started:
                self._catch_up(study, trial, served)
                served.on_stream.add(trial.number)
            else:
                return self._apart(trial, name, served)
        # RandomSampler draws a number for each choice.
        self.position += len(distribution.choices) if isinstance(distribution, CategoricalDistribution) else 1
        set_attribute(study, DRAWS, served.other_streams | {self._stream: self.position})
        return self.sampler

    def _apart(self, trial: FrozenTrial, name: str, served: Served) -> BaseSampler:
        if not self.given:
            entropy = [self.seed, trial.number, zlib.crc32(ascii(name).encode())]
            return RandomSampler(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        if not served.reseeded:
            served.reseeded = True
            self.sampler.reseed_rng()
        return self.sampler

    @property
    def _stream(self) -> str:
        return "given" if self.given else str(self.seed)

    def _catch_up(self, study: Study, trial: FrozenTrial, served: Served) -> None:
        positions = dict(study_attributes(study).get(DRAWS, {}))
        behind = positions.pop(self._stream, 0) - self.position
        if behind > 0:
            self.position += behind
            if self.given:
                self.sampler.reseed_rng()
            else:
                for left in range(behind, 0, -DRAWS_AT_ONCE):
                    choices = CategoricalDistribution(range(min(left, DRAWS_AT_ONCE)))
                    self.sampler.sample_independent(study, trial, "", choices)
        served.other_streams = dict(list(positions.items())[-MAX_STREAMS:])
