"""One run's COCO files: as the observer left them, and for a run that didn't end in order."""

import errno
import io
import re
from pathlib import Path

from lbic.common.names import slug
from lbic.experiments.runs import Run
from lbic.experiments.suites.info import facts_of, is_coco
from lbic.experiments.suites.task_data import HEADER, NOTHING_REACHED, header_of

from .records import CocoText

ENTRY = re.compile(r"\d+:\d+\|\S*(e[-+]\d\d+|inf|nan)\Z")
SUFFIXES = ("dat", "mdat", "rdat", "tdat")


def _read(path: str) -> str:
    try:
        with io.FileIO(path) as file:
            return file.readall().decode().replace("\r\n", "\n")
    except FileNotFoundError:
        return ""


def _data_stem(folder: Path, run: Run) -> str:
    return f"{folder}/run/data_f{run.function}/bbobexp_f{run.function}_DIM{run.dimension}"


def last_row(text: str) -> list[str]:
    return text.rstrip("\n").rpartition("\n")[2].split()


def _named(header: str, run: Run) -> str:
    return header.replace("algId = 'lbic'", f"algId = '{slug(run.solver)}'")


def whole_log(folder: Path, run: Run, evaluations: int) -> CocoText:
    """COCO doesn't report a failed write, so each file must be seen to end where the run ended."""
    info = _read(f"{folder}/run/bbobexp_f{run.function}.info").splitlines()
    files = {suffix: _read(f"{_data_stem(folder, run)}.{suffix}") for suffix in SUFFIXES}
    entry = ENTRY.search(info[-1]) if info else None
    ended = [
        text.endswith("\n") and last_row(text)[0] == str(evaluations)
        for text in (files["dat"], files["tdat"])
    ]
    if not entry or not all(ended):
        raise OSError(errno.ENOSPC, f"COCO's files in {folder.parent} are cut short. Is that disk full?")
    return CocoText(_named(info[0], run), entry[0], files)


def _header(suite: str, run: Run) -> str:
    if not is_coco(suite):
        return header_of(suite, run.function, run.dimension)
    return (
        f"suite = '{suite}', funcId = {run.function}, DIM = {run.dimension}, Precision = 1.000e-08, "
        "algId = 'lbic', logger = 'bbob', data_format = 'bbob-new2'"
    )


def _counts(points: int, suite: str) -> list[str]:
    """A line's first columns: the evaluations of the objective and of the constraints."""
    return [str(points), str(points if facts_of(suite).constrained else 0)]


def _ending_at(evaluations: int, rows: list[list[str]], suite: str, run: Run) -> CocoText:
    if int(rows[-1][0]) < evaluations:
        rows = [*rows, [*_counts(evaluations, suite), *rows[-1][2:]]]
    lines = HEADER + "".join(" ".join(row) + "\n" for row in rows)
    entry = f"{run.instance}:{rows[-1][0]}|{float(rows[-1][2]):.1e}"
    files = {"dat": lines, "mdat": HEADER, "rdat": HEADER, "tdat": lines}
    return CocoText(_named(_header(suite, run), run), entry, files)


def salvaged_log(folder: Path, suite: str, run: Run, evaluations: int) -> CocoText | None:
    """Of a killed run, from the .dat file, which gets a line as soon as a target is reached."""
    *lines, _torn = _read(f"{_data_stem(folder, run)}.dat").split("\n")
    rows = [line.split() for line in lines if not line.startswith("%")]
    if not rows and evaluations and not is_coco(suite):  # a task logs only feasible values
        return empty_log(suite, run, evaluations)
    return _ending_at(evaluations, rows, suite, run) if rows else None


def empty_log(suite: str, run: Run, evaluations: int) -> CocoText:
    """Of a run that reached nothing in so many evaluations, as cocopp counts them."""
    first = [*_counts(1, suite), f"{NOTHING_REACHED:+.9e}", "inf", "inf"]
    return _ending_at(evaluations // facts_of(suite).evaluations_per_point, [first], suite, run)
