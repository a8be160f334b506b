"""What is kept of one run."""

import json
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from lbic.experiments.runs import Run


class CocoText(NamedTuple):
    """What COCO's observer wrote for one run."""

    header: str  # the first line of the .info file
    entry: str  # instance:evaluations|Δf
    files: dict[str, str]  # by suffix: dat, tdat, rdat, mdat

    def pack(self) -> bytes:
        return zlib.compress(json.dumps(self).encode(), 1)

    @classmethod
    def unpack(cls, packed: bytes) -> "CocoText":
        return cls(*json.loads(zlib.decompress(packed)))


class RunRecord(NamedTuple):
    """One line of runs.jsonl. docs/data.md describes the fields."""

    solver: str
    function: int
    dimension: int
    instance: int
    seed: int
    evaluations: int = 0
    best_delta_f: float | None = None
    seconds: float = 0.0
    popsizes: Sequence[int | None] = ()  # one per descent
    stops: Sequence[str | None] = ()
    error: str | None = None
    offset: int = 0  # where its packed `CocoText` is in runs.coco
    length: int = 0  # 0 for a failed run of which nothing is known
    starts: Sequence[int] = ()
    best_f: float | None = None
    budget: int = 0
    budget_read: bool = False
    code: str | None = None  # these two are keys of the manifest's `versions`
    task_code: str | None = None
    traceback: str = ""
    output: str = ""
    best_x: list[float] | dict[str, Any] | None = None  # listed values are as `save_value` gives them
    standard_error: float | None = None  # of a `best_f` that is the average of repeats

    @property
    def run(self) -> Run:
        return Run(self.solver, self.function, self.dimension, self.instance)

    def may_change_under(self, budget: int) -> bool:
        """Whether the run could have gone differently with this budget."""
        return budget > self.budget and (self.budget_read or self.evaluations >= self.budget)


class RunOutcome(NamedTuple):
    record: RunRecord
    coco: bytes = b""
