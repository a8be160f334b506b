"""A file that one process holds at a time, and that is free again however its holder ends."""

import contextlib
import errno
import io
import os
import platform
import re
import secrets
import sys
import threading
import zlib
from pathlib import Path

from .files import closed_in_forks

RENEWAL_SECONDS = 10
LEASE_SECONDS = 120  # a claim from another machine lapses when it hasn't been renewed for so long
CLAIM = re.compile(r"(?P<host>[\w-]*)\.(?P<pid>\d+)\.(?P<born>\d+)\.\w+\.claim")

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)  # nobody can read a locked byte, so take a far one
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class InUse(Exception):
    """Another holds the file. The text is empty, or a sentence to append to the caller's own message."""


def _host() -> str:
    return re.sub(r"[^\w-]", "_", platform.node())


def _birth(pid: int) -> int | None:
    """Seconds from the machine's boot to the process's start, which tell it from a later one with its id."""
    import psutil

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return max(0, round(process.create_time() - psutil.boot_time()))
    return None


def _check_claim(path: Path, claim: re.Match[str], now: float) -> None:
    """Raise InUse if its process lives, and else remove it."""
    if claim["host"] == _host():
        born = _birth(int(claim["pid"]))
        if born is not None and abs(born - int(claim["born"])) <= 1:
            raise InUse(f" It is process {claim['pid']}.")
    elif now - path.stat().st_mtime < LEASE_SECONDS:
        raise InUse(
            f" It is process {claim['pid']} on {claim['host']}. "
            f"If that was killed, try again in {LEASE_SECONDS // 60} minutes."
        )
    path.unlink()


class LockedFile(io.FileIO):
    """Open for reading and appending, and held until it is closed. Raises InUse if another holds it.

    Where the file system has no locks, as on some clusters, each contender puts a claim beside the file:
    an empty file that is named after its process. It then holds the file if it sees no other live claim.
    """

    _claim: Path | None = None

    def __init__(self, path: Path) -> None:
        super().__init__(path, "a+")
        closed_in_forks(self)  # a forked child would share the lock, and may outlive us
        try:
            try:
                _lock(self.fileno())
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise InUse from None
                self._make_claim(path.resolve())
        except BaseException:
            self.close()
            raise

    def _make_claim(self, path: Path) -> None:
        prefix = f".lbic-{zlib.crc32(os.fsencode(path.name)):08x}."
        self._holder, self._released = os.getpid(), threading.Event()
        name = f"{prefix}{_host()}.{self._holder}.{_birth(self._holder)}.{secrets.token_hex(4)}.claim"
        self._claim = path.with_name(name)
        self._claim.touch()
        now = self._claim.stat().st_mtime  # by the file server's clock, like the other claims' times
        for other in path.parent.glob(prefix + "*"):
            if other != self._claim and (claim := CLAIM.fullmatch(other.name.removeprefix(prefix))):
                with contextlib.suppress(FileNotFoundError):
                    _check_claim(other, claim, now)
        threading.Thread(target=self._renew, args=[self._claim], daemon=True).start()

    def _renew(self, claim: Path) -> None:
        while not self._released.wait(RENEWAL_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(claim)

    def close(self) -> None:
        super().close()
        if self._claim and self._holder == os.getpid():
            self._released.set()
            with contextlib.suppress(OSError):
                self._claim.unlink()
