"""A user's own solver: `my_module:my_function`, `path/to/file.py:my_function`, or a function itself."""

import contextlib
import functools
import importlib
import inspect
import os
import pickle
import random
import sys
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbic.common.errors import InputError, shown, suggestion
from lbic.experiments.user_code.digests import Description, digest
from lbic.experiments.user_code.local_modules import (
    LocalModule,
    imported_names,
    importing,
    local_modules,
    read_source,
    show_in_tracebacks,
)

DataFiles = tuple[tuple[str, str], ...]  # the path and the hash of each


@dataclass(frozen=True)
class UserSolver:
    """Its code travels with it, so that workers need no shared disk and don't see later edits."""

    module: str
    function: str
    folders: tuple[str, ...]
    path: str | None = None
    source: str | None = None  # the file's text, or the description of a pickled object
    modules: tuple[LocalModule, ...] = ()
    pickled: bytes | None = None
    files: DataFiles = ()

    @property
    def parts(self) -> dict[str, str]:
        """A hash of each file that it consists of, by its path from the first of `folders`."""
        parts = {}
        if self.source is not None:
            parts[Path(self.path).name if self.path else self.function] = digest(self.source)
        for module in self.modules:
            parts[_relative(module.path, self.folders[0])] = digest(module.source)
        return parts | {_relative(path, self.folders[0]): content for path, content in self.files}

    def load_module(self) -> types.ModuleType:
        return _module(replace(self, function=""))

    def load(self) -> Callable[..., Any]:
        if self.pickled is not None:
            return _unpickled(self.pickled, self.modules)
        module = self.load_module()
        function = getattr(module, self.function, None)
        if not callable(function):
            names = [name for name, item in vars(module).items() if inspect.isfunction(item)]
            mend = suggestion(self.function, names) if names else "It defines none."
            raise InputError(f"{self.path or self.module} has no function {shown(self.function)}. {mend}")
        return function


def _relative(path: str, folder: str) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another of Windows's drives
        return path


@functools.cache
def _unpickled(pickled: bytes, modules: tuple[LocalModule, ...]) -> Any:
    with importing(modules):
        return pickle.loads(pickled)


@contextlib.contextmanager
def _seeded() -> Iterator[None]:
    """Data that a file draws from the global generators is then the same in every process."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(0)
    np.random.seed(0)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


@functools.cache
def _module(code: UserSolver) -> types.ModuleType:
    sys.path.extend(folder for folder in code.folders if folder not in sys.path)
    with importing(code.modules), _seeded():
        if code.path is None or code.source is None:
            return importlib.import_module(code.module)
        # Under a name of its own, a file called random.py or solvers.py replaces nothing.
        module = types.ModuleType(f"lbic_user_{digest(repr((code.path, code.parts)))}")
        module.__file__ = code.path
        sys.modules[module.__name__] = module
        show_in_tracebacks(code.path, code.source)
        exec(compile(code.source, code.path, "exec"), vars(module))
    return module


def forget_files() -> None:
    """Have users' files run again at their next use, since the data that they read may have changed."""
    _module.cache_clear()


def _in_file(path: Path, function: str, folders: tuple[str, ...]) -> UserSolver:
    source, folders = read_source(path), (str(path.parent), *folders)
    modules = local_modules(imported_names(source), folders)
    return UserSolver(path.stem, function, folders, str(path), source, modules)


def _in_module(name: str, function: str, folders: tuple[str, ...]) -> UserSolver:
    modules = local_modules([name], folders, own_package=name.partition(".")[0])
    if modules:
        first = Path(modules[0].path)
        depth = modules[0].name.count(".") + (first.name == "__init__.py")
        folders = (str(first.parents[depth]), *folders)
    return UserSolver(name, function, folders, modules=modules)


def _located(reference: str, config_folder: Path) -> UserSolver:
    place, _, function = reference.rpartition(":")
    if reference.endswith(".py") or not place:
        raise InputError(f"name the function too, as in {shown(reference.strip(':'))}:my_function.")
    folders = (str(config_folder.absolute()), str(Path.cwd()))
    is_path = place.endswith(".py") or "/" in place or "\\" in place
    name = Path(place.replace("\\", "/")).expanduser() if is_path else f"{place}.py"
    for folder in folders:
        if Path(folder, name).is_file():
            return _in_file(Path(folder, name), function, folders)
    if is_path:
        raise InputError(f"there is no file {shown(place, 200)} beside the config or in the current folder.")
    return _in_module(place, function, folders)


def locate(reference: str, config_folder: Path) -> UserSolver:
    """Read the code that `file.py:name` or `module:name` refers to."""
    code = _located(reference, config_folder)
    sources = [code.source or "", *(module.source for module in code.modules)]
    if not any("sys.path" in source for source in sources):
        return code
    loaded = set(sys.modules)
    with contextlib.suppress(Exception, SystemExit):  # whoever loads it reports this
        code.load_module()  # shows where it looks for its modules
    complete = _located(reference, config_folder)
    for module in set(complete.modules) - set(code.modules):
        if module.name not in loaded:
            sys.modules.pop(module.name, None)  # it came from the disk, and not from our copy
    return complete


def find_user_solver(reference: str, config_folder: Path) -> UserSolver:
    """Find it and load it once, so that a mistake shows before any run."""
    try:
        solver = locate(reference, config_folder)
        solver.load()
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {shown(str(error), 300)}"
        raise InputError(f"can't load {shown(reference, 200)}: {cause}. Mend or install it.") from None
    return solver


def user_solver_of(function: Any, name: str | None = None) -> UserSolver:
    """From a function or another object, as in a notebook. `load` gives a copy of it."""
    import cloudpickle

    name = name or str(getattr(function, "__name__", type(function).__name__))
    try:
        pickled, description = cloudpickle.dumps(function), Description(function)
    except Exception as error:
        raise InputError(
            f"{shown(name)} can't be sent to a worker process: {shown(str(error), 300)}. "
            "Open files, locks and connections inside the function."
        ) from None
    folders = (str(Path.cwd()),)
    modules = local_modules(description.modules, ())
    return UserSolver("__main__", name, folders, None, description.text, modules, pickled)


class OptionNames(NamedTuple):
    named: list[str]
    needed: list[str]
    takes_any: bool


def option_names(function: Callable[..., Any]) -> OptionNames:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return OptionNames([], [], takes_any=True)
    try:
        taken = signature.bind_partial("problem", "rng").arguments
    except TypeError:
        raise InputError("the function must take two arguments: def solve(problem, rng, ...).") from None
    rest = [p for name, p in signature.parameters.items() if name not in taken]
    named = [p for p in rest if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    takes_any = any(p.kind == p.VAR_KEYWORD for p in rest)
    return OptionNames([p.name for p in named], [p.name for p in named if p.default is p.empty], takes_any)
