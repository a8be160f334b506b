"""Ending workers together with all the programs that they started, also after their parent was killed.

A worker can't see to that itself while it is stuck in C code. So this file also runs as a script, the
janitor, which waits for the parent's end. Until then it needs the standard library alone.
"""

import contextlib
import io
import os
import shutil
import signal
import subprocess
import sys
import time
from typing import Any

GRACE_SECONDS = 2  # from SIGTERM to SIGKILL, in which programs such as mpirun end their remote parts

# Out of reach of Ctrl-C, and with a group that holds most of what the process starts.
OWN_GROUP: dict[str, Any]
if sys.platform == "win32":
    OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    OWN_GROUP = {"process_group": 0}


def _members(workers: dict[int, str]) -> set[Any]:
    """A program may leave the worker's group, lose its parent or clear its environment, but seldom all."""
    import psutil

    oldest, members = psutil.Process().create_time(), set()
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if process in members or (process.create_time() < oldest and pid not in workers):
                continue
            group = os.getpgid(pid) if hasattr(os, "getpgid") else pid
            if pid in workers or group in workers or process.environ().keys() & workers.values():
                members |= {process, *process.children(recursive=True)}
    return members


def end_trees(workers: dict[int, str]) -> None:
    """`workers` has their ids, each with the name of an environment variable that its programs inherit."""
    import psutil

    began, warned, living = time.monotonic(), False, set[Any]()
    while workers and (waited := time.monotonic() - began) < 2 * GRACE_SECONDS:
        candidates, living = living | _members(workers), set()
        for process in candidates:
            with contextlib.suppress(psutil.Error):
                if process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1:
                    continue
                if waited > GRACE_SECONDS:
                    process.kill()
                elif not warned:  # what it starts from now on may be its way to clear up
                    process.terminate()
                living.add(process)
        if not living:
            return
        warned = True
        time.sleep(0.005 + waited / 10)


class Janitor:
    """When `pipe` closes, it ends the workers and removes the folder, unless it was dismissed."""

    def __init__(self, folder: os.PathLike[str] | None) -> None:
        command = [sys.executable, "-I", "-S", __file__, os.fspath(folder or ""), *map(str, sys.path)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, **OWN_GROUP)
        assert isinstance(self._process.stdin, io.FileIO)
        self.pipe = self._process.stdin

    def watch(self, workers: dict[int, str]) -> None:
        """These in place of the earlier ones."""
        with contextlib.suppress(OSError):
            self.pipe.write(" ".join(f"{pid}:{mark}" for pid, mark in workers.items()).encode() + b"\n")

    def dismiss(self) -> None:
        self._process.kill()
        self._process.communicate()


def _main(folder: str, *path: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a batch system sends it to all processes of a job
    workers: dict[int, str] = {}
    for line in sys.stdin:
        workers = {int(pid): mark for pid, mark in (word.split(":") for word in line.split())}
    sys.path += path  # for psutil
    end_trees(workers)
    if folder:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main(*sys.argv[1:])
