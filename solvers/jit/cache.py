"""Where compiled code is kept, and how it comes to be compiled only once."""

import contextlib
import functools
import getpass
import os
import stat
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from lbic.common.locks import InUse, LockedFile

from .sources import fingerprint

COMPILING = "Compiling the solver. This takes up to half a minute and happens once."
WAITING = "Waiting for another process, which is compiling the solver."


def _private_temporary_folder() -> Path:
    """Numba's cache holds code, so a folder that others can write to won't do."""
    folder = Path(tempfile.gettempdir(), f"lbic-cache-{getpass.getuser()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if os.name == "posix" and (status.st_uid != os.getuid() or stat.S_IMODE(status.st_mode) != 0o700):
        raise PermissionError(folder)
    return folder


def _user_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("lbic"))


@functools.cache
def _root() -> Path | None:
    for candidate in (_user_folder, _private_temporary_folder):
        with contextlib.suppress(OSError, KeyError):
            root = candidate()
            root.mkdir(parents=True, exist_ok=True)
            if os.access(root, os.W_OK):
                return root
    return None


@functools.cache
def cache_folder(module: str) -> Path | None:
    """Where the module's compiled code is kept, or None if no such place can be written.

    Numba notices a change to a function's own file, but not to the files of the functions it calls.
    A folder named after all these sources can't go stale, and lies outside a read-only install.
    """
    if root := _root():
        with contextlib.suppress(OSError):
            folder = root / fingerprint(module)
            folder.mkdir(exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _turn_to_compile(module: str, announce: Callable[[str], object]) -> contextlib.AbstractContextManager:
    """Wait until no other process compiles the module."""
    folder, announced = cache_folder(module), False
    while folder:
        try:
            return LockedFile(folder / "lock")
        except InUse:
            if not announced:
                announce(WAITING)
            announced = True
            time.sleep(0.05)
        except OSError:  # at worst, two processes then compile the same
            break
    return contextlib.nullcontext()


class _NotCached(BaseException):
    pass


def load_or_compile(exercise: Callable[[], object], announce: Callable[[str], object]) -> None:
    """Call `exercise`. If it needs compiling, one process does that while the others wait. All say so."""
    from numba.core import event

    class Watcher(event.Listener):
        def __init__(self, action: Callable[[], object]) -> None:
            self.actions = [action]

        def on_start(self, compilation: Any) -> None:
            if self.actions and compilation.data["dispatcher"].py_func.__module__.startswith("lbic."):
                self.actions.pop()()

        def on_end(self, compilation: Any) -> None:
            pass

    def give_up() -> None:
        raise _NotCached

    with contextlib.suppress(_NotCached), event.install_listener("numba:compile", Watcher(give_up)):
        exercise()
        return
    watcher = Watcher(lambda: announce(COMPILING))
    with _turn_to_compile(exercise.__module__, announce), event.install_listener("numba:compile", watcher):
        exercise()
