"""How kernels are compiled. With NUMBA_DISABLE_JIT=1 they stay plain Python, for a debugger."""

import contextlib
import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile

from .cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return len(content) > 4 and content[-4:] == _checksum(content[:-4])


class _CheckedFiles(IndexDataCacheFile):
    """A function's files in the cache, each with a checksum at its end. A damaged one counts as absent.

    Numba itself raises on a file that was cut short, and would run garbled machine code.
    """

    @contextlib.contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (buffer := io.BytesIO())
        with contextlib.suppress(OSError), super()._open_for_write(filepath) as file:  # the disk may be full
            file.write(buffer.getvalue() + _checksum(buffer.getvalue()))

    def _load_index(self) -> dict[Any, str]:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """An index that was made anew may point to an old file, with the code for other argument types."""
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None


def _compile(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    folder, previous = cache_folder(function.__module__), config.CACHE_DIR
    options |= {"cache": bool(folder), "no_cfunc_wrapper": True}
    config.CACHE_DIR = str(folder)  # read once, by the decorator
    try:
        compiled: Any = numba.njit(function, **options)
    finally:
        config.CACHE_DIR = previous
    with contextlib.suppress(AttributeError):  # it has no cache, or isn't compiled
        compiled._cache._cache_file.__class__ = _CheckedFiles
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that allocates no array. Division by zero gives inf or NaN, as in NumPy.

    Without allocations Numba need not count references to arrays (`_nrt`), which in few dimensions
    would cost more than the arithmetic.
    """
    return _compile(function, error_model="numpy", _nrt=False)


def counted(function: Function) -> Function:
    """Compile with reference counts, for a function that allocates, takes a handle or calls `numpy.dot`."""
    return _compile(function, error_model="numpy", _nrt=True)


def inlined(function: Function) -> Function:
    """For a few lines that only call large kernels: on their own they would have those compiled once more."""
    return cast(Function, numba.njit(function, inline="always"))


def scalars(**kinds: type) -> Any:
    """An array of one zeroed record, for the numbers that a kernel changes in a named tuple."""
    return np.zeros(1, dtype=(np.record, list(kinds.items())))
