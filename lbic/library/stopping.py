"""When `minimize` stops, and what it then says."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from lbic.result import Result
from lbic.solvers.inputs.kinds import is_number

from .arguments import read_budget
from .record import Record

DEFAULT_RESTARTS = 9  # without a limit on evaluations or time
FRUITLESS_RESTARTS = 3  # in a row, before giving up
LEAST_GAIN = 1e-9  # relative to the size of f, for a restart to have found something better
FAR = 1e12  # first steps from the start, as the library's `tolfacupx`
UNSUCCESSFUL = ("callback", "diverged", "exception", "interrupted", "running")
MESSAGES = {
    "target": "The target value was reached.",
    "max_evals": "The budget of evaluations (max_evals) is used up.",
    "max_time": "The time limit (max_time) was reached.",
    "callback": "The callback asked to stop.",
    "exhausted": "Every valid point has been evaluated.",
    "no_new_points": "The search finds no new point to evaluate.",
    "converged": f"Converged: {FRUITLESS_RESTARTS} restarts in a row found nothing better.",
    "diverged": "The steps grew without end. Is fun unbounded below?",
    "max_restarts": "The last restart (max_restarts) has ended.",
    "interrupted": "Interrupted by the keyboard.",
    "exception": "Stopped by an exception.",
    "running": "In progress.",
}


class Limits(NamedTuple):
    max_evals: float
    target: float | None
    max_time: float

    def target_reached(self, record: Record) -> bool:
        if self.target is None:
            return False
        least = record.sign * record.best_value
        return least <= record.sign * self.target and least < math.inf

    def reached(self, record: Record) -> str | None:
        """The limit that forbids another evaluation, if there is one."""
        if self.target_reached(record):
            return "target"
        if record.started >= self.max_evals:
            return "max_evals"
        if record.finished and time.monotonic() - record.began >= self.max_time:
            return "max_time"
        return None


def read_limits(max_evals: Any, target: Any, max_time: Any, sign: float) -> Limits:
    if target is not None and not is_number(target):
        raise ValueError(f"target must be a number, not {target!r}")
    if max_time is not None and not (is_number(max_time) and max_time > 0):
        raise ValueError(f"max_time must be a positive number of seconds, not {max_time!r}")
    return Limits(
        read_budget(max_evals), None if target == -sign * math.inf else target, max_time or math.inf
    )


def _all_points_evaluated(record: Record) -> bool:
    only_point_done = record.domain.valid_points == 1 and record.finished > 0
    return only_point_done or record.search.all_known


def _first_spread(record: Record, least: float) -> float:
    """How far above `least` the search began. It gives the scale of an f whose minimum is near 0."""
    for step in record.history:
        if least < (median := record.sign * step.median) < math.inf:
            return median - least
    return 1.0


def _restarts_found_nothing_better(record: Record) -> bool:
    before, after = record.after_descents[[-1 - FRUITLESS_RESTARTS, -1], 1].tolist()
    if before == math.inf:
        return False
    scale = max(abs(before), min(_first_spread(record, before), 1.0))
    return before - after <= LEAST_GAIN * scale


def _restarts_found_no_new_point(record: Record) -> bool:
    return record.after_descents[-1 - FRUITLESS_RESTARTS, 0] == record.after_descents[-1, 0]


def _steps_grew_without_end(record: Record) -> bool:
    if record.search.takes_single_points and record.best.point is not None:  # it has no rule on its steps
        variables = record.domain.variables
        far = abs(record.best.point - variables.x0) > FAR * variables.sigma0
        return bool((far & np.isinf(variables.upper - variables.lower)).any())
    finished = [stop for stop in record.search.stops if stop != "hopeless"]
    return finished[-1:] == ["tolfacupx"]


def reason_to_stop(record: Record, limits: Limits) -> str | None:
    if reason := limits.reached(record):
        return reason
    if _all_points_evaluated(record):
        return "exhausted"
    if record.search.out_of_points:
        return "no_new_points"
    if record.search.strategy.exhausted:
        return "max_restarts"
    if len(record.after_descents) <= FRUITLESS_RESTARTS:
        return None
    if _restarts_found_no_new_point(record):
        return "no_new_points"

    user_limits_the_work = min(limits.max_evals, limits.max_time) < math.inf
    if user_limits_the_work or record.search.setup.options.max_restarts is not None:
        return None
    if len(record.after_descents) > DEFAULT_RESTARTS:
        return "max_restarts"
    if limits.target is None and _restarts_found_nothing_better(record):
        return "diverged" if _steps_grew_without_end(record) else "converged"
    return None


def _shortfall(record: Record, limits: Limits) -> str:
    """Why the best point is no success, if it isn't."""
    best = record.best
    if best.outcome.rank == math.inf and not math.isfinite(best.outcome.value):
        if record.search.setup.kept and best.point is None:
            return " No point was found that meets the constraints with keep_feasible=True."
        cause = f" The first failed: {best.outcome.error}" if best.outcome.error else ""
        return " No evaluation gave a finite value." + cause
    if record.maxcv > record.tolerance:
        return f" No feasible point was found: the best one breaks a constraint by {record.maxcv:.3g}."
    if limits.target is not None and not limits.target_reached(record):
        return " The target was not reached."
    return ""


def result_of(record: Record, limits: Limits, reason: str) -> Result:
    best, running = record.search.recommend() or record.best, reason == "running"
    shortfall = "" if running else _shortfall(record, limits)
    return Result(
        x=None if best.point is None else record.domain.for_user(best.point),
        fun=best.outcome.value,
        fun_error=best.standard_error if record.search.setup.noisy else 0.0,
        feasible=record.maxcv <= record.tolerance,
        maxcv=record.maxcv,
        nfev=record.finished if running else record.started,
        nit=record.search.nit,
        success=not shortfall and reason not in UNSUCCESSFUL,
        message=MESSAGES[reason] + shortfall,
        reason=reason,
        stops=record.search.stops,
        history=record.history,
    )
