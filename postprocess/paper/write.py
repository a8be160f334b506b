"""`lbic paper`: write the figures, Table 1, the claims and the page that shows them."""

import io
from collections import Counter
from pathlib import Path

from matplotlib.figure import Figure

from ...experiments.files import make_folder, replace_file, writing
from ...experiments.simulations import FULL, TINY, Simulations, simulate
from ..ecdf import Curves
from ..pages import check_out, render
from ..style import figure_style
from . import figures, table1
from .benchmark_claims import benchmark_claims
from .data import SIX, Data, load_data
from .simulation_claims import simulation_claims
from .verdicts import VERDICTS, Claim

ECDF = (
    "Runtime distributions over the 51 targets from 100 to 1e-8, in 40-D. Past the cross at an algorithm's "
    "budget they rest on simulated restarts."
)


def _figures(data: Data, simulations: Simulations) -> list[tuple[Figure, str]]:
    curves = Curves()
    absent = [name for name in SIX if not data.present((name,), figures.DIMENSION)]
    six = ECDF + (f" Not run: {', '.join(absent)}." if absent else "")
    return [
        (
            figures.mutation_rates(simulations.rates),
            "The share of samples that leave the optimal integer, in one dimension at a fixed step-size.",
        ),
        (
            figures.alpha_sweep(data, curves),
            f"Centering with the lower bound min(α·μ_eff/N, 0.2), as IC-LBxα. {ECDF}",
        ),
        (
            figures.mean_paths(simulations.paths),
            "The mean on the 30-D ellipsoid, with seed 1, from 2 with step-size 0.1. "
            "Integers are optimal in the grey band. Darker lines are less sensitive variables. "
            "A run is stuck if its best point ends with a wrong integer.",
        ),
        (figures.by_group(data, curves), f"All functions, and their groups. {six}"),
        (figures.by_function(data, curves, range(1, 13)), f"Functions 1 to 12. {six}"),
        (figures.by_function(data, curves, range(13, 25)), f"Functions 13 to 24. {six}"),
        (
            figures.runtimes_by_integers(simulations.runtimes),
            "Mean evaluations of LB+IC-CMA's successful runs to f = 1e-10 in 40-D, without restarts. "
            "The start is 2 with step-size 1, and the integers are spread evenly over the variables.",
        ),
    ]


def _save(figure: Figure, stem: Path) -> None:
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
        figure.savefig(content := io.BytesIO(), format=kind, dpi=130, metadata=metadata)
        replace_file(stem.with_suffix(f".{kind}"), content.getvalue())


def write_paper(folder: Path, out: Path, tiny: bool = False, archived: bool = False) -> str:
    """Returns the tally of verdicts."""
    check_out(out)
    data = load_data(folder, archived)
    make_folder(out)
    simulations = simulate(TINY if tiny else FULL)
    claims = sorted(
        [*simulation_claims(simulations), *benchmark_claims(data)], key=lambda claim: claim.section
    )
    counts = Counter(claim.verdict for claim in claims)
    tally = (
        f"Of {len(claims)} claims: " + ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS) + "."
    )
    sizes, captions = table1.rows(data), []
    with figure_style(), writing(out):
        for number, (figure, caption) in enumerate(_figures(data, simulations), 1):
            _save(figure, out / f"fig{number}")
            captions.append(caption)
        replace_file(out / "table1.csv", table1.to_csv(table1.HEADER, sizes))
        replace_file(out / "table1.tex", table1.to_latex(sizes))
        replace_file(
            out / "claims.csv", table1.to_csv(list(Claim._fields), [list(claim) for claim in claims])
        )
        page = render(
            "paper.html",
            title="LB+IC-CMA-ES, regenerated",
            tiny=tiny,
            gaps=[f"{algorithm.name}: {algorithm.gaps}" for algorithm in data.values() if algorithm.gaps],
            captions=captions,
            sizes=sizes,
            claims=claims,
            tally=tally,
        )
        replace_file(out / "index.html", page)
    return tally
