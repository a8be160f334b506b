"""Calling kernels on a large state from Python, at the cost of one small argument."""

import functools
import types
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.experimental import structref

from .compile import counted, inlined

Kernel = Callable[[Any], Any]


@structref.register
class _HandleType(numba.types.StructRef):
    pass


class Handle(structref.StructRefProxy):
    """A named tuple of arrays in Numba's own form, so that a call need not convert each array again.

    It shares the tuple's arrays: a change on either side shows on both.
    """

    content: Any


structref.define_proxy(Handle, _HandleType, ["content"])

# Each copy of the templates below has its own of these.
_kernel: Kernel
_propose: Kernel
_after_stop: bool


def _begin(state: Any) -> Handle:
    _kernel(state)  # noqa: F821
    return Handle(state)


def _step(handle: Handle) -> int:
    return _kernel(handle.content)  # noqa: F821


def _generation(state: Any) -> int:
    reason = _kernel(state).value  # noqa: F821
    if _after_stop or reason == 0:  # noqa: F821
        _propose(state)  # noqa: F821
    return reason


def _around(kernel: Any, template: Kernel, **names: Any) -> Any:
    """A copy of the template that belongs to the kernel's module, and is cached with it.

    A closure would be plainer, but Numba can't find one in its cache again.
    """
    names |= {"__name__": kernel.__module__, "Handle": Handle, "_kernel": kernel}
    copy = types.FunctionType(template.__code__, names)
    copy.__qualname__ = kernel.__name__ + template.__name__
    return copy


def _only_version(function: Any, example: Any) -> Kernel:
    """This skips Numba's search for the right version, which takes milliseconds for a large named tuple."""
    signature = (numba.typeof(example),)
    function.compile(signature)
    return function.overloads[signature].entry_point


class EntryPoints:
    """Two kernels of one state: `first` prepares it, and `step` moves it on and returns a whole number.

    They are compiled for the first state. Later ones must have exactly its types.
    """

    def __init__(self, first: Kernel, step: Kernel) -> None:
        self._kernels = first, step
        self._compiled: tuple[Kernel, Kernel] | None = None

    @classmethod
    def of_generations(cls, propose: Kernel, learn: Kernel, after_stop: bool = True) -> "EntryPoints":
        """A step learns, proposes the next generation, and returns the value of `learn`'s reason to stop.

        Proposing `after_stop` draws random numbers, so a method's seeded runs depend on that choice.
        """
        return cls(propose, inlined(_around(learn, _generation, _propose=propose, _after_stop=after_stop)))

    def begin(self, state: Any) -> tuple[Any, Kernel]:
        """Call `first`. Returns a handle of the state, and `step` as a function of that handle."""
        first, step = self._kernels
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            _interpreted(first, state)
            return state, functools.partial(_interpreted, step)
        if self._compiled:
            return self._compiled[0](state), self._compiled[1]
        begin = _only_version(counted(_around(first, _begin)), state)
        handle = begin(state)
        self._compiled = begin, _only_version(counted(_around(step, _step)), handle)
        return handle, self._compiled[1]


def _interpreted(kernel: Kernel, state: Any) -> Any:
    with np.errstate(all="ignore"):  # as in compiled code
        return kernel(state)
