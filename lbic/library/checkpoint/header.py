"""The first line of a checkpoint, which says whose it is."""

import contextlib
import functools
import hashlib
import json
import logging
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any, TypeVar

import numpy as np

from lbic.library.arguments import read_generator
from lbic.library.objective import Objective
from lbic.library.search.outcome import CONSTRAINT_KEYS, Outcome
from lbic.solvers.arrays import Vector
from lbic.solvers.inputs.constraints import Constraints, ConstraintValues
from lbic.solvers.inputs.listed import restore_value, save_value
from lbic.solvers.inputs.named_space import save_space
from lbic.solvers.state import DAMAGE, load

from .journal import MAX_LINE, first_line, is_whole

FORMAT = "lbic.checkpoint"
FORMAT_VERSION = 2
OPENING = json.dumps({"format": FORMAT}).removesuffix("}").encode()
MAX_DEPTH = 6  # of the containers in `args` that are compared. One may hold itself
MEND = "Choose another path, or delete the file to start anew"

T = TypeVar("T")


def read_path(checkpoint: Any) -> Path:
    if not isinstance(checkpoint, str | os.PathLike) or not Path(checkpoint).name:
        raise ValueError(f"checkpoint must be the path of a file, not {checkpoint!r:.100}")
    return Path(checkpoint).expanduser().resolve()  # fun may change the working directory


def read_header(path: Path) -> dict[str, Any] | None:
    """None if there is no file, or a kill came before its first line was whole."""
    line = first_line(path)
    if not OPENING.startswith(line[: len(OPENING)]):
        raise ValueError(f"{path}: it is not a checkpoint of lbic.minimize. {MEND}")
    ends_the_file = len(line) < MAX_LINE and b"\n" not in line and b"\r" not in line
    if ends_the_file and not is_whole(line):
        return None
    header = json.loads(line) if is_whole(line) else {}
    if (version := header.get("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"{path}: it has format version {version}, but this lbic reads 1 to {FORMAT_VERSION}. "
            "Upgrade lbic"
        )
    if not isinstance(header.get("problem"), dict):
        raise ValueError(f"{path}:1: the line is damaged. {MEND}")
    return header


def is_checkpoint(path: Path) -> bool:
    return path.is_file() and first_line(path).startswith(OPENING)


def read_entry(path: Path, number: int, line: bytes, read: Callable[[Any, dict[str, Any]], T]) -> T:
    """What `read` makes of a line's point, as the user's function got it, and the whole entry."""
    try:
        entry = json.loads(line)
        x = entry["x"]
        return read({name: restore_value(v) for name, v in x.items()} if isinstance(x, dict) else x, entry)
    except DAMAGE as error:
        raise ValueError(
            f"{path}:{number}: the line is damaged ({type(error).__name__}: {error}). "
            "Delete that line to go on without it"
        ) from None


def read_entries(path: Path, problem: dict[str, Any]) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Of another search's checkpoint, which may be running: each one's place, point and entry."""

    def read(x: Any, entry: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        amounts = ConstraintValues(*(np.array(entry.get(key, ()), float) for key in CONSTRAINT_KEYS))
        return x, entry | {"feasible": amounts.maxcv <= problem["constraint_tolerance"]}

    with path.open("rb") as file:
        for number, line in enumerate(iter(functools.partial(file.readline, MAX_LINE), b""), 1):
            if number > 1 and line.strip() and (line.endswith(b"\n") or is_whole(line)):
                yield f"{path}:{number}", *read_entry(path, number, line, read)


def saved_problem(path: Path | None) -> dict[str, Any]:
    """Empty if there is no checkpoint yet."""
    header = read_header(path) if path else None
    return header["problem"] if header else {}


def generator_for(path: Path | None, seed: Any) -> np.random.Generator:
    """None or a NumPy generator would give each call another seed, so the checkpoint's holds."""
    rng = read_generator(seed)
    differs_by_call = seed is None or isinstance(seed, np.random.Generator | np.random.RandomState)
    if path and differs_by_call and (header := read_header(path)):
        with contextlib.suppress(*DAMAGE):  # `check_header` then refuses it
            load(rng, header["problem"]["seed"])
    return rng


def _digest(arrays: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(np.shape(array)).encode())
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()[:16]


def _constraint_numbers(constraints: Constraints | None) -> list[Any]:
    if constraints is None:
        return []
    return [
        *constraints.linear,
        *(limit for rows in constraints.functions for limit in (rows.lower, rows.upper)),
    ]


def _data_in(argument: Any, depth: int = 0) -> Iterator[Any]:
    """Its numbers and texts, as arrays. An absolute path is left out, as each job may have its own folder."""
    if isinstance(argument, str | PurePath):
        if not PurePath(argument).is_absolute():
            yield np.frombuffer(ascii(str(argument)).encode(), np.uint8)
    elif isinstance(argument, numbers.Real | np.bool_ | np.ndarray) or hasattr(argument, "to_numpy"):
        array = np.asarray(argument)
        if array.dtype.kind in "biuf":
            yield array
        elif array.ndim:
            yield from _data_in(array.ravel().tolist(), depth)
    elif isinstance(argument, Mapping):
        entries = [entry for entry in argument.items() if isinstance(entry[0], str | int)]
        yield from _data_in(sorted(entries, key=lambda entry: str(entry[0])), depth)
    elif isinstance(argument, list | tuple) and depth < MAX_DEPTH:
        for part in argument:
            yield from _data_in(part, depth + 1)


def _name_of(fun: Any) -> str:
    if isinstance(fun, functools.partial):
        return f"{_name_of(fun.func)} with arguments {_digest(_data_in([fun.args, fun.keywords]))}"
    return str(getattr(fun, "__name__", type(fun).__name__))


def header_of(
    objective: Objective,
    x0: Vector | None,
    first: list[Vector],
    known: list[tuple[Vector, Outcome]],
    seed: dict[str, Any],
) -> dict[str, Any]:
    """The problem's keys are the arguments of `minimize` that must stay as they were."""
    setup = objective.setup
    named, variables = setup.domain.named, setup.domain.variables
    problem = {
        "bounds": save_space(named)
        if named
        else save_value([variables.lower.tolist(), variables.upper.tolist()]),
        "integrality": None if named else variables.integrality.tolist(),
        "x0": None if x0 is None else x0.tolist(),
        "sigma0": save_value(variables.sigma0.tolist()),
        "args": _digest(_data_in(objective.args)),
        "constraints": _digest(_constraint_numbers(setup.constraints)),
        "constraint_tolerance": setup.tolerance,
        "noisy": setup.noisy,
        "method": setup.method,
        "options": setup.options.model_dump(mode="json", exclude_defaults=True),
        "seed": seed,
        # A call that doesn't use these has the problem of version 1.
        "maximize": setup.sign < 0 or None,
        "first": _digest(first) if first else None,
        "known": _digest(sorted((*point, outcome.rank) for point, outcome in known)) if known else None,
    }
    name = _name_of(objective.fun)
    return {"format": FORMAT, "format_version": FORMAT_VERSION, "fun": name, "problem": problem}


def check_header(path: Path, saved: dict[str, Any], header: dict[str, Any]) -> None:
    """Another function is let through, since one that has been mended must be able to go on."""
    others = [key for key, value in header["problem"].items() if saved["problem"].get(key) != value]
    if others == ["known"]:
        raise ValueError(
            f"{path}: the search differs in known from the one that began here. This file has all its "
            "results: to go on from them, give it as known, and choose another path for checkpoint"
        )
    if others:
        raise ValueError(
            f"{path}: the checkpoint is of another search, which differs in {', '.join(others)}. {MEND}"
        )
    if saved.get("fun") != header["fun"]:
        logging.getLogger("lbic").warning(
            f"{path}: going on with {header['fun']!r} from the values of {saved.get('fun')!r:.100}."
        )
