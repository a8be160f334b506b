"""How kernels are compiled, cached and called."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.experimental import structref

from .cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    folder, previous = cache_folder(), config.CACHE_DIR
    options |= {"cache": bool(folder), "no_cfunc_wrapper": True}
    config.CACHE_DIR = str(folder)  # read once, by the decorator
    try:
        return cast(Function, numba.njit(function, **options))
    finally:
        config.CACHE_DIR = previous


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


_versions: dict[Any, Callable[[Any], Any]] = {}


def only_version(function: Any, example: Any) -> Callable[[Any], Any]:
    """`function` as compiled for the first `example` of its class. Later ones must have exactly that type.

    This skips Numba's search for the right version, which takes milliseconds for a large named tuple.
    """
    key = function, type(example)
    if key not in _versions:
        signature = (numba.typeof(example),)
        function.compile(signature)
        _versions[key] = function.overloads[signature].entry_point
    return _versions[key]
