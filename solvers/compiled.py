"""How kernels are compiled, cached and called."""

import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.experimental import structref

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled code is kept, or None if that place can't be written.

    Numba notices a change to a function's own file, but not to the files of the functions it calls.
    A folder named after all the sources can't go stale, and lies outside a read-only install.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("lbic")
    folder = Path(root, hashlib.sha256(sources).hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def _compile(function: Function, **options: Any) -> Function:
    folder, previous = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)  # read once, by the decorator
    try:
        return cast(Function, numba.njit(function, cache=bool(folder), no_cfunc_wrapper=True, **options))
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that allocates no array. Division by zero gives inf or NaN, as in NumPy.

    Without allocations Numba need not count references to arrays (`_nrt`), which in few dimensions
    would cost more than the arithmetic.
    """
    return _compile(function, error_model="numpy", _nrt=False)


def counted(function: Function) -> Function:
    """Compile a function that needs reference counts: one that takes a `Handle` or calls `numpy.dot`."""
    return _compile(function, error_model="numpy", _nrt=True)


@structref.register
class _HandleType(numba.types.StructRef):
    pass


class Handle(structref.StructRefProxy):
    """A named tuple of arrays in Numba's own form, so that a call need not convert each array again."""

    content: Any


structref.define_proxy(Handle, _HandleType, ["content"])


@counted
def handle_of(content: Any) -> Handle:
    """The handle shares the tuple's arrays: a change on either side shows on both."""
    return Handle(content)


def bind(function: Any, handle: Handle) -> Callable[[], Any]:
    """`function(handle)` as a call that skips Numba's search for the right compiled version."""
    signature = (numba.typeof(handle),)
    if signature not in function.overloads:
        function.compile(signature)
    return functools.partial(function.overloads[signature].entry_point, handle)
