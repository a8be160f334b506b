"""A task's runs in COCO's format.

The .dat file has a line for each change of a run's value, with f itself in its last columns. So Δf can be
recomputed for any optimum and scale. +∞ stands for no value, whatever the task's sign.
"""

import bisect
import itertools
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lbic.common.names import slug

from .info import MeasuredTask, TaskInfo

if TYPE_CHECKING:
    from lbic.experiments.storage.records import CocoText

HEADER = (
    "% f evaluations | g evaluations | best noise-free fitness - Fopt (relative) | "
    "measured fitness | best measured fitness\n"
)
MARK = "lbic-suite:"
LEAST_MISS = 1.1e-8  # just short of COCO's final target
NOTHING_REACHED = 1e99  # cocopp can't read an infinite Δf
ANSWER = "run/answer.json"

Steps = list[tuple[int, float]]  # evaluations, and the run's value from then on


def _written_delta(f: float, task: MeasuredTask) -> float:
    """Δf, moved so that COCO's final target of 1e-8 is reached exactly when the task's precision is."""
    delta = task.delta(f)
    return 0.0 if delta <= task.precision else min(max(delta, LEAST_MISS), NOTHING_REACHED)


def _line(evaluations: int, delta: float, f: float) -> str:
    value = repr(f)
    return f"{evaluations} 0 {delta:+.9e} {value} {value}\n"


def _steps(text: str) -> Steps:
    rows = [line.split() for line in text.splitlines() if not line.startswith("%")]
    return [(int(row[0]), float(row[4])) for row in rows]


def best_value(files: Mapping[str, str]) -> float:
    """The value with which a run ended."""
    last_line = files["dat"].rstrip().rpartition("\n")[2]
    return min((f for _, f in _steps(last_line)), default=math.inf)


def _checkpoints(evaluations: int, dimension: int) -> list[int]:
    """Where COCO's .tdat file has lines: 20 times per decade, at 1, 2 and 5 × 10^k × N, and at the end."""
    decades = len(str(evaluations))
    marks = {int(10 ** (k / 20)) for k in range(20 * decades)}
    marks |= {base * dimension * 10**k for base in (1, 2, 5) for k in range(decades)}
    return [*sorted(mark for mark in marks if mark < evaluations), evaluations]


def _lasting_deltas(steps: Steps, task: MeasuredTask) -> list[float]:
    """For each step, the worst Δf from there to the end.

    The value of a noisy run can get worse, and a target counts only once the run stays within it. Otherwise a
    solver would gain by recommending many points.
    """
    return [*itertools.accumulate((_written_delta(f, task) for _, f in reversed(steps)), max)][::-1]


def _tdat(steps: Steps, deltas: list[float], dimension: int) -> str:
    times = [time for time, _ in steps]
    latest = {time: bisect.bisect_right(times, time) - 1 for time in _checkpoints(times[-1], dimension)}
    return HEADER + "".join(_line(time, deltas[k], steps[k][1]) for time, k in latest.items())


def rebased(text: "CocoText", task: MeasuredTask) -> "CocoText":
    """The same run, with Δf measured from the task's reference."""
    steps = _steps(text.files["dat"])
    deltas = _lasting_deltas(steps, task)
    dat = HEADER + "".join(_line(time, delta, f) for (time, f), delta in zip(steps, deltas, strict=True))
    files = text.files | {"dat": dat, "tdat": _tdat(steps, deltas, task.dimension)}
    return text._replace(entry=f"{text.entry.partition('|')[0]}|{deltas[-1]:.1e}", files=files)


def header_of(suite: str, number: int, dimension: int) -> str:
    """A .info file's first line. cocopp reads only suites that it knows, so `settings` has ours.

    For bbob it would look up reference data, which fails in other dimensions. bbob-boxed has none.
    """
    return (
        f"suite = 'bbob-boxed', funcId = {number}, DIM = {dimension}, "
        "Precision = 1.000e-08, algId = 'lbic', logger = 'bbob', data_format = 'bbob-new2', "
        f"settings = '{MARK}{slug(suite)}'"
    )


def answer_in(folder: Path) -> tuple[Any, float | None]:
    """The point behind a run's latest value, and that value's standard error."""
    try:
        point, error = json.loads((folder / ANSWER).read_bytes().partition(b"\n")[0])
    except (OSError, ValueError):
        return None, None
    return point, error


class TaskLog:
    """Writes the files that COCO's observer would, and the run's answer. They outlast a killed process."""

    def __init__(self, folder: Path, header: str, number: int, task: TaskInfo, instance: int) -> None:
        self._header, self._task, self._instance = header, task.measured(), instance
        self._info = folder / "run" / f"bbobexp_f{number}.info"
        self._stem = f"data_f{number}/bbobexp_f{number}_DIM{task.dimension}"
        self._data = self._info.parent / f"{self._stem}.dat"
        self._steps: Steps = []
        self._data.parent.mkdir(parents=True)
        self._write_info("")
        self._file = self._data.open("wb", buffering=0)
        self._file.write(HEADER.encode())
        self._answer = (folder / ANSWER).open("wb", buffering=0)

    def _write_info(self, entry: str) -> None:
        self._info.write_bytes(f"{self._header}\n% \n{self._stem}.dat{entry}".encode())

    def add(self, evaluations: int, f: float, point: Any, standard_error: float | None = None) -> None:
        """Note the run's new value, and the point that has it."""
        self._answer.seek(0)  # only its first line is read
        self._answer.write(f"{json.dumps([point, standard_error])}\n".encode())
        self._add_line(evaluations, f)

    def _add_line(self, evaluations: int, f: float) -> None:
        if not self._steps and evaluations > 1:  # cocopp needs a line for the first evaluation
            self._add_line(1, math.inf)
        self._steps.append((evaluations, f))
        self._file.write(_line(evaluations, _written_delta(f, self._task), f).encode())

    def close(self, evaluations: int) -> None:
        with self._file, self._answer:
            if not evaluations:
                return
            time, f = self._steps[-1] if self._steps else (0, math.inf)
            if time < evaluations:
                self._add_line(evaluations, f)
        deltas = _lasting_deltas(self._steps, self._task)
        self._data.with_suffix(".tdat").write_bytes(_tdat(self._steps, deltas, self._task.dimension).encode())
        self._write_info(f", {self._instance}:{evaluations}|{deltas[-1]:.1e}")
