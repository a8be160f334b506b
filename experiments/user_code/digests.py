"""Short hashes of code and data, which are the same in every process."""

import contextlib
import functools
import hashlib
import inspect
import itertools
import os
import sys
import types
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from lbic.common.errors import InputError, shown

PLAIN = (str, bytes, int, float, complex, np.generic, range, types.NoneType)
DATA = "data:"  # begins the hash of a data file, which is of its bytes and not of its text
MAX_FILES, MAX_DATA_BYTES = 10_000, 10 * 10**9  # of one entry of `files`


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


def find_data(name: str, folders: Sequence[str]) -> Path:
    """A data file or folder, in the first of `folders` that has it."""
    for folder in folders:
        with contextlib.suppress(OSError, RuntimeError):  # such as text that is too long for a path
            path = Path(folder, Path(name).expanduser())
            if path.is_file() or path.is_dir():
                return path
    places = " or ".join(shown(folder, 200) for folder in dict.fromkeys(folders))
    raise InputError(f"files: there is no file {shown(name, 200)} in {places}. Correct the path.")


def _visible_files(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and name != "__pycache__"]
        paths = (Path(parent, name) for name in files if not name.startswith("."))
        yield from filter(Path.is_file, paths)


def data_digest(path: Path) -> str:
    """Of a file, or of the names and contents of a folder's files."""
    files = list(itertools.islice(_visible_files(path), MAX_FILES + 1)) if path.is_dir() else [path]
    hashes = []
    try:
        if len(files) > MAX_FILES or sum(file.stat().st_size for file in files) > MAX_DATA_BYTES:
            raise InputError(
                f"files: {path} is over the limit of {MAX_FILES:,} files or {MAX_DATA_BYTES // 10**9} GB. "
                "List a small file that changes with it, such as one with its version."
            )
        for file in files:
            with file.open("rb") as stream:
                content = hashlib.file_digest(stream, "sha256").hexdigest()
            hashes.append(f"{file.relative_to(path).as_posix()} {content}")
    except OSError as error:
        raise InputError(f"files: can't read {error.filename}: {error.strerror}. Make it readable.") from None
    return DATA + digest("\n".join(sorted(hashes)))


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _is_importable(item: type | types.FunctionType) -> bool:
    module = sys.modules.get(item.__module__)
    return item.__module__ != "__main__" and getattr(module, item.__qualname__, None) is item


def _state(item: object) -> object:
    """What a pickle would keep. That of a data frame or a path isn't in its `__dict__`."""
    try:
        reduced = item.__reduce_ex__(4)
    except Exception:
        return getattr(item, "__dict__", None)
    if isinstance(reduced, str):
        return reduced
    return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced[1:])


class Description:
    """What an object from a notebook or script consists of, without the file names and line numbers.

    `text` covers its code and the values that the code refers to. `modules` are those that it uses.
    """

    def __init__(self, item: object) -> None:
        self.modules: list[str] = []
        self._seen: dict[int, object] = {}
        self.text = self._describe(item)

    def _describe(self, item: object) -> str:
        if isinstance(item, PLAIN):
            return repr(item)
        if isinstance(item, tuple):
            return "(" + ",".join(map(self._describe, item)) + ")"
        if id(item) in self._seen:
            return "again"
        self._seen[id(item)] = item  # kept alive, so that no other object gets its id
        return self._describe(self._content(item))

    def _content(self, item: object) -> object:
        if isinstance(item, np.ndarray):
            values = tuple(item.flat) if item.dtype.hasobject else hashlib.sha256(item.tobytes()).hexdigest()
            return item.shape, values
        if isinstance(item, Mapping):
            return tuple(item.items())
        if isinstance(item, list):
            return tuple(item)
        if isinstance(item, set | frozenset):
            return tuple(sorted(Description(member).text for member in item))
        if isinstance(item, types.ModuleType):
            self.modules.append(item.__name__)
            return item.__name__
        if isinstance(item, type | types.FunctionType) and _is_importable(item):
            self.modules.append(item.__module__)
            return item.__module__, item.__qualname__
        if isinstance(item, types.FunctionType):
            used = inspect.getclosurevars(item).nonlocals
            known = {name: item.__globals__.get(name) for name in _names_in(item.__code__)}
            return item.__code__, item.__defaults__, item.__kwdefaults__, used, known
        if isinstance(item, types.CodeType):
            return item.co_code, item.co_consts, item.co_names
        if isinstance(item, types.MethodType):
            return item.__func__, item.__self__
        if isinstance(item, functools.partial):
            return item.func, item.args, item.keywords
        if isinstance(item, type):
            members = {name: member for name, member in vars(item).items() if name != "__firstlineno__"}
            return item.__bases__, members
        if isinstance(item, property):
            return item.fget, item.fset
        if hasattr(item, "__wrapped__"):  # such as a function that numba compiles
            return item.__wrapped__
        return type(item), getattr(item, "__name__", None), _state(item)
