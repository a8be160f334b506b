"""The kernel cache, and running without the compiler."""

import errno
import importlib
import json
import os
import pkgutil
import subprocess
import sys
import threading

import numba
import pytest
from support import DATA, ROOT, wait_until

import lbic.solvers
from lbic.common.locks import LockedFile
from lbic.solvers.jit import cache, compile, sources


def _kernels(module):
    return [item for item in vars(module).values() if isinstance(item, numba.core.dispatcher.Dispatcher)]


def test_a_cache_key_covers_the_source_of_every_kernel_that_a_module_can_call():
    names = [found.name for found in pkgutil.walk_packages(lbic.solvers.__path__, "lbic.solvers.")]
    texts = {name: sources.sources_of(name).get(name, "") for name in names}
    compiled = [name for name in names if "\n@kernel" in texts[name] or "\n@counted" in texts[name]]
    assert len(compiled) > 10
    for name in compiled:
        covered = sources.sources_of(name)
        reached = {
            k.__module__ for m in covered if m in compiled for k in _kernels(importlib.import_module(m))
        }
        assert reached <= covered.keys(), name


def test_an_edit_changes_the_key_of_just_the_modules_that_import_it(monkeypatch):
    modules = ["lbic.solvers.paper.descent", "lbic.solvers.plus.descent"]
    before, read = list(map(sources.fingerprint, modules)), sources._read

    def changed_by(edited):
        monkeypatch.setattr(sources, "_read", lambda m: (read(m)[0] + "#" * m.endswith(edited), read(m)[1]))
        return [sources.fingerprint(module) != old for module, old in zip(modules, before, strict=True)]

    assert changed_by("paper.penalty") == [True, False]
    assert changed_by("plus.conditional") == [False, True]
    for shared in ("jit.linalg", "jit.entry_points", "core.ranking", "solvers.space"):
        assert changed_by(shared) == [True, True]


def test_waiting_for_another_compilation_is_announced(tmp_path, monkeypatch):
    def exercise():
        numba.njit(one)()

    def one():
        return 1

    one.__module__, said = "lbic.solvers.example", []
    monkeypatch.setattr(cache, "cache_folder", lambda module: tmp_path)
    waiter = threading.Thread(target=cache.load_or_compile, args=(exercise, said.append), daemon=True)
    with LockedFile(tmp_path / "lock"):
        waiter.start()
        wait_until(lambda: said)
        assert said == [cache.WAITING]
    waiter.join(120)
    assert said == [cache.WAITING, cache.COMPILING]


def _double(x):
    return 2 * x


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would have it."""
    monkeypatch.setattr(compile, "cache_folder", lambda module: tmp_path)
    return lambda: compile.kernel(_double)


DAMAGES = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    "one bit": lambda data: data[:300] + bytes([data[300] ^ 1]) + data[301:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_file_is_made_again(new_kernel, tmp_path, suffix, damage):
    new_kernel()(1), new_kernel()(1.0)
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(DAMAGES[damage](path.read_bytes()))
    for hits in (0, 1):
        kernel = new_kernel()
        assert kernel(21) == 42 and kernel.stats.cache_hits.total() == hits


def test_a_full_disk_stops_no_kernel_and_mixes_up_no_two(new_kernel, tmp_path, monkeypatch):
    def no_room_for_code(source, target, replace=os.replace):
        if target.endswith(".nbc"):
            raise OSError(errno.ENOSPC, "full")
        replace(source, target)

    new_kernel()(1)
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(os, "replace", no_room_for_code)
    assert [new_kernel()(1.25) for _ in range(2)] == [2.5, 2.5]


def test_without_the_compiler_the_runs_are_the_same():
    script = "import json, record; print(json.dumps(record.library_runs()))"
    ended = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", script],
        cwd=ROOT / "tests/release",
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr
    recorded = json.loads((DATA / "release-1.json").read_text())["library"]
    for name, found in json.loads(ended.stdout).items():
        assert found["exact"] == recorded[name]["exact"]
        assert found["near"] == pytest.approx(recorded[name]["near"], rel=1e-6, abs=1e-9)
