"""A file of JSON lines that only grows, that one process holds, and that a kill can tear only at its end."""

import contextlib
import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lbic.common.locks import InUse, LockedFile

MAX_LINE = 2**26  # bytes
BOM = b"\xef\xbb\xbf"


def is_whole(line: bytes) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def first_line(path: Path) -> bytes:
    """Empty if there is no such file."""
    if path.exists() and not path.is_file():
        raise ValueError(f"{path}: it is not a file. Give checkpoint the path of a file")
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        return file.readline(MAX_LINE).removeprefix(BOM)
    return b""


class Journal:
    """Read all the `lines` and `mend_end` before the first `append`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = self.checksum = 0  # of the lines so far
        self._end, self._unended = 0, False
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._file = LockedFile(path)
        except InUse as holder:
            raise ValueError(
                f"{path}: another search is using this checkpoint.{holder} "
                "Wait for it, or choose another path"
            ) from None

    def _note(self, line: bytes) -> None:
        self.count, self.checksum = self.count + 1, zlib.crc32(line, self.checksum)

    def lines(self) -> Iterator[tuple[int, bytes]]:
        """Each line with its number in the file, but neither blank lines nor a torn last one."""
        self.count = self.checksum = self._end = number = 0
        with self.path.open("rb") as file:
            while raw := file.readline(MAX_LINE):
                number += 1
                if len(raw) == MAX_LINE:
                    raise ValueError(f"{self.path}:{number}: the line is over {MAX_LINE >> 20} MB. Delete it")
                ended = raw.endswith(b"\n")
                if not ended and not is_whole(raw):
                    return
                self._end, self._unended = self._end + len(raw), not ended
                if line := raw.removeprefix(BOM).strip():
                    self._note(line)
                    yield number, line

    def mend_end(self) -> None:
        self._file.truncate(self._end)
        if self._unended:
            self._write(b"\n")

    def append(self, entry: dict[str, Any]) -> None:
        """Once it returns, the line survives the death of this process."""
        line = json.dumps(entry).encode()
        if len(line) >= MAX_LINE - 1:
            raise ValueError(f"{self.path}: a line would be over {MAX_LINE >> 20} MB. List smaller values")
        self._write(line + b"\n")
        self._note(line)

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(self.path)) from None

    def sync(self) -> None:
        """Have the lines survive a power cut too."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
