"""Writing files so that a failure harms nothing and is told clearly."""

import contextlib
import errno
import io
import os
import secrets
import weakref
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError, StorageError

_private_files: "weakref.WeakSet[io.FileIO]" = weakref.WeakSet()


def closed_in_forks(file: io.FileIO) -> io.FileIO:
    """For a lock or a pipe that must close when this process ends, whatever children it leaves."""
    _private_files.add(file)
    return file


def _close_private_files() -> None:
    for file in list(_private_files):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_private_files)


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"{folder}: can't write: {error.strerror or error}. What was stored is intact: "
            "make room or mend the cause, then run the same command again."
        ) from None


def _unusable(folder: Path, cause: str | None, flag: str) -> InputError:
    return InputError(f"{folder}: can't use it as a folder: {cause}. Choose another {flag}.")


def check_folder(folder: Path, flag: str) -> None:
    """Whether it is a folder or can become one, before any long work."""
    for path in (folder, *folder.parents):
        if path.exists() and not path.is_dir():
            raise _unusable(folder, f"{'it' if path == folder else path} is a file", flag)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise _unusable(folder, cause, "--out") from None


def replace_file(path: Path, content: str | bytes) -> None:
    """Readers see the old content or the new. Of two writers at once, one wins whole."""
    temporary = path.with_name(f".{path.name[:50]}.{secrets.token_hex(6)}.new")
    try:
        with temporary.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
