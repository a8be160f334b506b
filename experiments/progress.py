"""A job's progress on standard error: a bar on a terminal, plain lines in a log."""

import contextlib
import datetime
import sys
import time
from typing import Any

from lbic.common.errors import shown

from .storage.records import RunRecord
from .suites.info import Tasks

LINE_SECONDS = 30
FAILURES_SHOWN = 5


def duration(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(min(seconds, 1e12))))


class ConsoleProgress:
    """The time left comes from the runs' expected costs, since the dear runs go first."""

    def __init__(self, tasks: Tasks | None = None, plain: bool = False) -> None:
        """`tasks` gives runs their names. `plain` asks for lines on a terminal too."""
        self.tasks, self.plain = tasks or {}, plain
        self.finished = self.failed = self.to_do = 0
        self.cost = self.cost_done = self.began = self.warm = self.printed = 0.0
        self.bar: Any = None

    def __enter__(self) -> "ConsoleProgress":
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar:
            self.bar.stop()

    def begin(self, stored: int, to_do: int, cost: float) -> None:
        self.to_do, self.cost = to_do, cost
        self.began = self.warm = self.printed = time.monotonic()
        self.say(f"{to_do} runs to do, {stored} already done.")
        if to_do and not self.plain and sys.stderr.isatty():
            from rich import console, progress

            columns = progress.BarColumn(), progress.TimeElapsedColumn(), "{task.description}"
            self.bar = progress.Progress(*columns, console=console.Console(stderr=True), refresh_per_second=2)
            self.task = self.bar.add_task(self.line(), total=cost)
            self.bar.start()

    def line(self) -> str:
        elapsed, share = time.monotonic() - self.warm, self.cost_done / self.cost
        text = f"{self.finished}/{self.to_do} runs" + (f", {self.failed} failed" if self.failed else "")
        if self.finished < self.to_do and elapsed > 3 and share > 0.002:
            text += f", about {duration(elapsed * (1 - share) / share)} left"
        return text

    def advance(self, record: RunRecord, cost: float) -> None:
        if not self.finished:
            self.warm = time.monotonic()  # starting up and compiling don't come again
        self.finished += 1
        self.cost_done += cost
        if record.error:
            self.failed += 1
            if self.failed <= FAILURES_SHOWN:
                run, cause = record.run.describe(self.tasks), record.error.splitlines()[0]
                self.say(f"Failed: {shown(run, 600)}: {shown(cause, 1000)}")
        if self.bar:
            self.bar.update(self.task, completed=self.cost_done, description=self.line())
        elif self.finished in (1, self.to_do) or time.monotonic() > self.printed + LINE_SECONDS:
            self.printed = time.monotonic()
            self.say(f"[{duration(self.printed - self.began)}] {self.line()}")

    def say(self, message: str) -> None:
        if self.bar:
            self.bar.console.print(message, markup=False, highlight=False, emoji=False)
        else:
            with contextlib.suppress(OSError):  # a closed pipe or a full log must not end a long job
                print(message, file=sys.stderr, flush=True)


class RoundProgress(ConsoleProgress):
    """Each round is a job of its own. `said` has the warnings of earlier ones, which aren't repeated."""

    def __init__(self, tasks: Tasks, said: set[str]) -> None:
        super().__init__(tasks)
        self._said = said

    def say(self, message: str) -> None:
        if message not in self._said:
            super().say(message)
        if message.startswith("Warning"):
            self._said.add(message)
