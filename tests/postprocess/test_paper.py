"""The pipeline from simulation to figures, the two older algorithms, and how claims are judged."""

import math
import shutil

import cmaes
import numpy as np
import pytest
from scipy import stats
from support import ROOT, lbic, records, rows, write_config

from lbic.experiments.config.reading import load_config
from lbic.experiments.paper import pieces
from lbic.experiments.plan import runs_of
from lbic.experiments.storage.joining import differences
from lbic.experiments.storage.manifest import manifest_of
from lbic.postprocess.paper import verdicts
from lbic.postprocess.paper.benchmark_claims import benchmark_claims
from lbic.postprocess.paper.data import load_data
from lbic.postprocess.paper.verdicts import INCONCLUSIVE, NOT_RUN, REFUTED, REPRODUCED, about, at_least
from lbic.postprocess.sources.archives import unpack
from lbic.postprocess.sources.export import read_export
from lbic.postprocess.sources.loading import load_sources
from lbic.solvers.paper import margin
from lbic.solvers.paper.mutation_rate import mutation_rate
from lbic.solvers.paper.options import CMAOptions
from lbic.solvers.space import paper_space


def test_the_whole_pipeline_at_a_tiny_scale(tmp_path):
    data, out = tmp_path / "data", tmp_path / "figures"
    assert (
        "tiny-alpha-40D" in lbic("paper", "--tiny", "--data", data, "--dry-run").stdout and not data.exists()
    )
    lbic("paper", "--tiny", "--data", data, "--compute")
    archives = sorted(data.glob("tiny-*/*"))
    shutil.rmtree(data / "tiny-variants-40D")
    (data / "tiny-older-40D" / "CMA-ESwM-rerun.tgz").unlink()
    assert "only the data of a tiny trial" in lbic("paper", "--data", data, "--out", out, code=2).stderr
    shutil.copytree(ROOT / "results" / "variants-10D", data / "variants-10D")
    ended = lbic("paper", "--tiny", "--data", data, "--compute", "--out", out)
    assert ended.stderr.count("\n0 runs to do") == 2 and "say nothing about the paper" in ended.stdout
    assert sorted(data.glob("tiny-*/*")) == archives
    assert {dimension for dimension, _ in load_data(data, archived=False)["LB-CMA"].cells} == {10}
    page = (out / "index.html").read_text()
    for number in range(1, 8):
        assert (out / f"fig{number}.pdf").read_bytes().startswith(b"%PDF") and f"fig{number}.png" in page
        assert (out / f"fig{number}.png").stat().st_size > 20_000
    claims = {claim["claim"]: claim for claim in rows((out / "claims.csv").read_text())}
    assert all(bool(claim["ours"]) == (claim["verdict"] != NOT_RUN) for claim in claims.values())
    on_f2 = "LB-CMA is faster than base-CMA on f2 in {}-D: ratio of ERTs to 1e-7"
    assert claims[on_f2.format(10)]["verdict"] == NOT_RUN
    assert claims[on_f2.format(40)]["ours"] == "neither reaches the target"
    assert (
        len(rows((out / "table1.csv").read_text())) == (out / "table1.tex").read_text().count(r"\\") - 2 == 19
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--data . --out new", "has no result data"),
        ("--data new --out new", "does not exist"),
        ("--data table1.tex --dry-run", "it is a file. Choose another --data"),
        ("--data new --tiny --compute --out table1.tex/f", "table1.tex is a file. Choose another --out"),
        ("--data new --tiny --compute --out .", "table1.tex: would be replaced"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, arguments, cause):
    (tmp_path / "table1.tex").write_text("mine")
    assert cause in lbic("paper", *arguments.split(), code=2, cwd=tmp_path).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


RESULTS, PIECES = ROOT / "results", pieces.pieces()
OF_PIECES = {
    piece: [pieces.archive_of(piece, solver.name, RESULTS) for solver in experiment.solvers]
    for piece, experiment in PIECES.items()
}
OF_CONFIGS = {folder.name: list(folder.glob("*.tgz")) for folder in RESULTS.glob("[a-z]*/*/")}


def test_each_stored_archive_is_of_a_piece_or_a_config():
    known = [archive for archives in (OF_PIECES | OF_CONFIGS).values() for archive in archives]
    assert sorted(known) == sorted(RESULTS.rglob("*.tgz"))


@pytest.mark.parametrize("name", sorted(OF_PIECES | OF_CONFIGS))
def test_stored_results_are_whole_and_of_todays_protocol(name, tmp_path, monkeypatch):
    monkeypatch.setattr("lbic.solvers.rivals.registry.has_torch", lambda: True)  # nothing is run
    experiment, stored = PIECES.get(name) or load_config(name), set()
    for archive in (OF_PIECES | OF_CONFIGS)[name]:
        unpack(archive, tmp_path / archive.stem)
        (folder,) = (tmp_path / archive.stem).iterdir()
        manifest, done = read_export(folder, str(archive))
        assert not differences(manifest, manifest_of(experiment), set(manifest.solvers))
        assert all(len(environment["commit"]) == 40 for environment in manifest.environments)
        stored |= {record.run for record in done}
    assert stored == set(runs_of(experiment))


def test_data_with_a_folder_for_each_piece_is_read_and_resumed(tmp_path):
    """The layout that earlier releases wrote, from a job that was stopped in its last piece."""
    for piece, experiment in PIECES.items():
        (tmp_path / piece).mkdir()
        for solver, archive in zip(experiment.solvers, OF_PIECES[piece], strict=True):
            shutil.copy(archive, tmp_path / piece / f"{solver.name}.tgz")
    shutil.copy(RESULTS / "simulations.npz", tmp_path)
    assert not pieces.lacking_pieces(tmp_path, tiny=False)
    shutil.rmtree(tmp_path / "unbounded-f5")
    begun = ["--out", tmp_path / ".work/unbounded-f5", "--dimensions", 20, "--jobs", 1]
    lbic("run", "paper-unbounded", *begun)
    assert "30 runs to do, 15 already" in lbic("paper", "--data", tmp_path, "--compute", "--jobs", 1).stderr
    assert not pieces.lacking_pieces(tmp_path, tiny=False)

    for folder in tmp_path.glob("[a-z]*/"):
        if folder.name not in ("variants-40D-f16", "variants-40D-f23", "unbounded"):
            shutil.rmtree(folder)
    data = load_data(tmp_path, archived=False)
    assert set(data["IC-CMA"].cells) == {(40, 16), (40, 23)}
    assert set(data["LB+IC-CMA-unbounded"].cells) == {(20, 5), (40, 5), (80, 5)}


def test_the_margin_correction_equals_that_of_cmaes():
    lower, upper = np.array([0.0, 0, 0, 0, -5]), np.array([1.0, 3, 15, 15, 5])
    mask = np.arange(5) < 4
    space, steps = paper_space(lower, upper, mask), mask.astype(float)
    theirs = cmaes.CMAwM(upper / 2, 1.0, np.column_stack([lower, upper]), steps, seed=1)
    corrected = np.zeros(5, dtype=bool)

    def tell_and_correct(solutions, tell=theirs._cma.tell):
        tell(solutions)
        mean[:], stretch[:] = theirs._cma._mean, theirs._A
        stds = theirs._cma._sigma * np.sqrt(np.diag(theirs._cma._C))
        margin.keep_margin(mean, stds, stretch, space, theirs.margin)
        corrected[:] |= mean != theirs._cma._mean

    mean, stretch, theirs._cma.tell = np.zeros(5), np.ones(5), tell_and_correct
    for _ in range(80):
        asked = [theirs.ask() for _ in range(theirs.population_size)]
        points = np.array([sample for _, sample in asked])
        margin.stretched(points, theirs.mean, stretch, points)
        np.testing.assert_array_equal(space.repair(points), [point for point, _ in asked])
        theirs.tell([(sample, ((point - [1, 0, 7, 12, 1]) ** 2).sum()) for point, sample in asked])
        np.testing.assert_allclose(mean, theirs.mean, atol=1e-7)
        np.testing.assert_allclose(stretch, theirs._A, rtol=1e-6)
    assert corrected.tolist() == mask.tolist() and stretch.max() > 10


@pytest.mark.parametrize("p", [0.49, 0.1, 1e-3, 1e-9])
def test_the_inverse_tail_is_scipys(p):
    assert margin.inverse_tail(p) == pytest.approx(stats.norm.isf(p), rel=1e-10)


def test_the_2019_lower_bound():
    assert CMAOptions(lower_bound_rule="pycma-2019").min_std(40, 32, 4.5) == 1 / 65


def test_the_margin_frees_integers_that_base_cma_leaves_stuck(tmp_path):
    plain = "lower_bound: no, integer_centering: no, bound_penalty: no, max_restarts: 0"
    config = write_config(
        tmp_path,
        f"[{{name: '{{margin}}', {plain}, sweep: {{margin: [no, yes]}}}}]",
        functions=2,
        dimensions=10,
        instances="1-15",
        budget_multiplier=1000,
    )
    lbic("run", config, "--out", tmp_path / "d")
    solved = [record["solver"] for record in records(tmp_path / "d") if record["stops"] == ["target"]]
    assert solved.count("true") >= 12 and solved.count("false") <= 5


def test_the_mutation_rate_without_selection_of_a_mean():
    """With no weight the mean stays at 0, so the rate is that of a normal distribution."""
    rate = mutation_rate(0.4, 10, np.zeros(1), np.random.default_rng(1), 10**5)
    assert rate == pytest.approx(2 * stats.norm.sf(0.5 / 0.4), rel=0.03)


@pytest.mark.parametrize(
    ("claimed", "estimate", "verdict"),
    [
        (at_least(10), (12, 8, 20), REPRODUCED),
        (at_least(10), (8, 6, 11), INCONCLUSIVE),
        (at_least(10), (7, 6, 9), REFUTED),
        (at_least(10), (math.inf, 30, math.inf), REPRODUCED),
        (about(4), (9, 7, 12), REFUTED),
        (about(4), (4, 0.5, 9, False), INCONCLUSIVE),
    ],
)
def test_verdicts(claimed, estimate, verdict):
    assert verdicts.judge(claimed, *estimate) == verdict


@pytest.mark.parametrize(
    ("ours", "verdict"), [((18, 3, 96), REPRODUCED), ((17, 7, 96), INCONCLUSIVE), ((5, 2, 96), REFUTED)]
)
def test_a_tally_needs_both_counts(ours, verdict):
    assert verdicts.by_tally((20, 2, 96), ours)[1] == verdict


def test_a_claim_about_all_functions_is_not_reproduced_by_some():
    claims = benchmark_claims(load_data(ROOT / "results" / "variants-5D", archived=False))
    assert [claim.verdict for claim in claims if "no target faster" in claim.claim] == [INCONCLUSIVE]


def test_a_speed_up_is_a_ratio_of_erts_in_the_claimed_direction(tmp_path):
    config = write_config(
        tmp_path, "[{sweep: {popsize: [8, 200]}}]", instances="1-10", budget_multiplier=5000
    )
    lbic("run", config, "--out", tmp_path / "d")
    with load_sources([str(tmp_path / "d")]) as algorithms:
        fast, slow = (algorithm.cells[5, 1] for algorithm in algorithms)
    text, verdict = verdicts.by_speed_up(at_least(2), fast, slow, 1e-7)
    assert verdict == REPRODUCED and text.startswith(
        f"{slow.detERT([1e-7])[0] / fast.detERT([1e-7])[0]:.3g} ("
    )
    assert verdicts.by_speed_up(at_least(2), slow, fast, 1e-7)[1] == REFUTED
