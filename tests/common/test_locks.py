"""One holder for a file, on file systems with and without flock."""

import errno
import fcntl
import multiprocessing
import os
import time

import pytest
from support import wait_until

from lbic.common import locks
from lbic.common.locks import InUse, LockedFile

FORK = multiprocessing.get_context("fork")


@pytest.fixture(params=[None, errno.ENOSYS, errno.ENOLCK])
def path(request, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    if request.param:
        monkeypatch.setattr(fcntl, "flock", refuse)
    return tmp_path / "a [file]"


without_flock = pytest.mark.parametrize("path", [errno.ENOSYS], indirect=True)


def test_one_holds_it_at_a_time_and_leaves_nothing_else(path):
    for _ in range(2):
        with LockedFile(path), LockedFile(path.with_name("another")), pytest.raises(InUse):
            LockedFile(path)
    assert sorted(file.name for file in path.parent.iterdir()) == ["a [file]", "another"]


def test_a_killed_holder_frees_it(path):
    def hold():
        with LockedFile(path) as file:
            file.write(b"held")
            time.sleep(600)

    holder = FORK.Process(target=hold)
    holder.start()
    try:
        wait_until(lambda: path.exists() and path.read_bytes())
        with pytest.raises(InUse):
            LockedFile(path)
    finally:
        holder.kill()
        holder.join()
    LockedFile(path).close()
    assert list(path.parent.iterdir()) == [path]


def test_a_forked_child_does_not_free_it(path):
    with LockedFile(path):
        child = FORK.Process()
        child.start()
        child.join()
        with pytest.raises(InUse):
            LockedFile(path)


@without_flock
def test_a_claim_from_another_machine_holds_while_it_is_renewed(path, monkeypatch):
    monkeypatch.setattr(locks, "RENEWAL_SECONDS", 0.01)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(locks.platform, "node", lambda: "node7.example")
        theirs = LockedFile(path)
    (claim,) = path.parent.glob("*.claim")
    os.utime(claim, (0, 0))
    wait_until(lambda: claim.stat().st_mtime)
    with pytest.raises(InUse, match="on node7_example"):
        LockedFile(path)
    theirs.close()
    time.sleep(0.05)
    claim.touch()
    os.utime(claim, (time.time() - locks.LEASE_SECONDS - 5,) * 2)
    LockedFile(path).close()


@without_flock
def test_a_later_process_with_the_holders_id_is_not_the_holder(path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(locks, "_birth", lambda pid: 10**9)
        dead = LockedFile(path)
    with dead, LockedFile(path):
        assert len(list(path.parent.glob("*.claim"))) == 1
