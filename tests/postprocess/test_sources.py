"""Reading folders, archives and others' data, and exporting."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tarfile

import numpy as np
import pytest
from reporting import NAMES, command, plain_cocopp, table_of
from support import files, lbic, rows, write_config

from lbic.common.errors import InputError
from lbic.common.names import from_cell
from lbic.experiments.storage.reader import Results
from lbic.experiments.suites.info import BBOB
from lbic.postprocess.quiet_cocopp import cocopp
from lbic.postprocess.sources.export import export
from lbic.postprocess.statistics.table import TABLE_TARGETS


def test_compact_archives_keep_cocopps_runtimes_and_tests(sweep, tmp_path):
    command("export", sweep, "--out", tmp_path)
    assert len(rows((tmp_path / "runs.csv").read_text())) == 90
    assert table_of(tmp_path) == table_of(sweep) == table_of(sweep / "coco")
    whole, compact = (
        [plain_cocopp(path(name)) for name in ("p8", "p64")]
        for path in (lambda n: sweep / "coco" / n, lambda n: tmp_path / f"{n}.tgz")
    )
    for cell in whole[0]:
        np.testing.assert_array_equal(
            whole[0][cell].detEvals(BBOB.targets), compact[0][cell].detEvals(BBOB.targets)
        )
        tests = [
            cocopp.toolsstats.significancetest(a[cell], b[cell], TABLE_TARGETS) for a, b in (whole, compact)
        ]
        assert tests[0] == tests[1]


def test_other_peoples_data_and_namesakes(smoke, sweep, tmp_path):
    theirs = shutil.copytree(sweep / "coco/p8", tmp_path / "their data.zip.d")
    (theirs / "old.pickle").write_text("never loaded")
    zipped = shutil.make_archive(str(tmp_path / "zipped"), "zip", theirs)
    twin = shutil.copytree(smoke, tmp_path / "twin")
    before = files(tmp_path)
    names = {row.algorithm for row in table_of(smoke, twin, theirs, zipped)}
    assert len(names) == 10 and {"zipped", theirs.name, f"LB-CMA ({twin})"} <= names
    assert files(tmp_path) == before


def test_bad_sources_are_refused(smoke, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "cut.tgz").write_bytes(export(Results(smoke), tmp_path / "e")[0].read_bytes()[:900])
    broken = shutil.copytree(smoke / "coco/LB-CMA", tmp_path / "broken")
    next(broken.rglob("*.dat")).unlink()
    with tarfile.open(tmp_path / "escape.tar", "w") as tar:
        tar.add(next(broken.glob("*.info")), "../../escaped.info")
    lbic("run", write_config(tmp_path, suite="bbob"), "--out", tmp_path / "bbob")
    causes = {
        "none": "no such file",
        "empty": "no COCO data",
        "cut.tgz": "not a whole",
        "broken": "can't read",
        "escape.tar": "no COCO data",
        "bbob": "is bbob data",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            table_of(smoke, tmp_path / name)


@pytest.fixture
def offline(tmp_path):
    """An environment whose only way out is a proxy port of ours that refuses connections."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        yield {
            "https_proxy": proxy,
            "http_proxy": proxy,
            "no_proxy": "",
            "XDG_CACHE_HOME": str(tmp_path / "cache"),
        }


def test_an_archive_name_offline_is_one_clear_line(offline):
    assert re.fullmatch(
        r".*COCO archive can't be reached.*\n",
        lbic("table", "bbob-mixint/2019/DE", env=offline, code=2).stderr,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="sets cocopp's cache through XDG_CACHE_HOME")
def test_an_archive_name_is_resolved_by_cocopp(smoke, tmp_path, offline):
    script = """if True:
        import cocopp, hashlib, pathlib, shutil, sys
        archive, name = cocopp.archives.all, "bbob-mixint/2099/Rival.tgz"
        path = pathlib.Path(archive.full_path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(shutil.make_archive(sys.argv[2], "gztar", sys.argv[1]), path)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        entries = [("_url_", archive.remote_data_path), (name, digest, 1)]
        pathlib.Path(archive.local_data_path, "coco_archive_definition.txt").write_text(repr(entries))
    """
    command = [sys.executable, "-W", "ignore", "-c", script, smoke / "coco/LB-CMA", tmp_path / "packed"]
    subprocess.run(command, env=os.environ | offline, check=True)
    assert {row["algorithm"] for row in rows(lbic("table", "2099/Rival", env=offline).stdout)} == {"Rival"}


def test_a_parent_of_result_folders_is_not_pooled(smoke):
    with pytest.raises(InputError, match="holds result folders"):
        table_of(smoke.parent)


def test_names_stay_text_in_folders_tables_and_exports(named, tmp_path):
    assert len(list((named / "coco").iterdir())) == len(NAMES) and not (named / "up").exists()
    assert all(len(plain_cocopp(path)) == 1 for path in (named / "coco").iterdir())
    cells = [row["algorithm"] for row in rows(command("table", named).stdout)]
    assert sorted(map(from_cell, cells)) == sorted(NAMES) and "'=1+1" in cells
    *archives, runs = export(Results(named), tmp_path)
    assert {row["solver"] for row in rows(runs.read_text("utf-8"))} == set(cells)
    assert table_of(*archives) == table_of(named)


def test_an_export_replaces_no_other_data(smoke, sweep, tmp_path):
    for _ in range(2):
        export(Results(smoke), tmp_path)
    before = files(tmp_path)
    with pytest.raises(InputError, match="of other runs"):
        export(Results(sweep), tmp_path)
    assert files(tmp_path) == before
