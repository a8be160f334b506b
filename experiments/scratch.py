"""The folder in which a run takes place. Another process can watch it, and read it after a kill."""

import faulthandler
import functools
import mmap
import os
import re
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from lbic.common.errors import StorageError

# COCO looks for its options' names anywhere in its option string, and so also in a folder's path.
COCO_OPTION = re.compile(
    "prefix|settings|(outer|result)_folder|algorithm_(name|info)|_triggers|_precision|precision_[xfg]|log_discrete"
)
EVALUATIONS, BEGAN, FORKED = range(3)  # the places in the gauge
GAUGE_BYTES = 3 * 8


def _suits_coco(folder: str) -> bool:
    return bool(re.fullmatch(r"[\w/\\.:~+-]{1,200}", folder, re.ASCII)) and not COCO_OPTION.search(folder)


@functools.cache
def scratch_root() -> Path:
    """In memory if possible: on a disk, a short run's files cost as much as the run."""
    places = [os.environ.get("TMPDIR"), "/dev/shm", tempfile.gettempdir(), "/tmp", "/var/tmp"]
    for place in filter(None, places):
        folder = Path(place).absolute()  # a solver may change the current folder
        if _suits_coco(str(folder)) and folder.is_dir() and os.access(folder, os.W_OK):
            return folder
    raise StorageError(
        "COCO needs a temporary folder whose path has no spaces, accents or words such as `prefix` and "
        "`settings`. Set TMPDIR to one."
    )


def new_scratch_folder() -> Path:
    folder = scratch_root() / f"lbic-{secrets.token_hex(6)}"
    folder.mkdir(mode=0o700)
    return folder


class RunFolder:
    """Holds COCO's files in run/, a gauge in shared memory, and the stack of a run that hung or crashed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        gauge = folder / "gauge"
        if not gauge.exists():
            folder.mkdir(exist_ok=True)
            gauge.write_bytes(bytes(GAUGE_BYTES))
        with gauge.open("r+b") as file:
            self.gauge = memoryview(mmap.mmap(file.fileno(), GAUGE_BYTES)).cast("q")
        self._stack: TextIO | None = None
        self._tell_begun: Callable[[], object] = lambda: None

    def watch(self, tell_begun: Callable[[], object]) -> None:
        """For a worker, whose process is ours alone: trace crashes, and tell when each run begins."""
        self._tell_begun = tell_begun
        self._stack = (self.folder / "stack").open("a")
        faulthandler.enable(self._stack, all_threads=False)

    def begin(self, timeout: float | None) -> None:
        self.gauge[BEGAN] = time.monotonic_ns()
        if self._stack and timeout:
            self._stack.truncate(0)
            faulthandler.dump_traceback_later(timeout, file=self._stack)  # works also during a call to C
        self._tell_begun()

    def end(self) -> None:
        self.gauge[BEGAN] = self.gauge[EVALUATIONS] = self.gauge[FORKED] = 0
        if self._stack:
            faulthandler.cancel_dump_traceback_later()
        shutil.rmtree(self.folder / "run", ignore_errors=True)

    def seconds(self) -> float:
        """For how long the run has lasted. Loading and compiling a solver come before it."""
        began = self.gauge[BEGAN]
        return (time.monotonic_ns() - began) / 1e9 if began else 0.0

    def stack(self) -> str:
        try:
            text = (self.folder / "stack").read_text(errors="replace")
        except OSError:
            return ""
        return text.partition("\nExtension modules:")[0]
