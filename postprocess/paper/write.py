"""`lbic paper`: write the figures, Table 1, the claims and the page that shows them."""

import io
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from matplotlib.figure import Figure

from lbic.common.files import make_folder, replace_file, writing
from lbic.experiments.paper.simulations import (
    FULL,
    SIMULATIONS,
    TINY,
    Simulations,
    load_simulations,
    simulate,
)
from lbic.postprocess.report.ecdf import Curves
from lbic.postprocess.report.pages import check_out, render
from lbic.postprocess.report.style import figure_style

from . import figures, table1
from .benchmark_claims import benchmark_claims
from .data import BOTH, SIX, SWEEP, Data, load_data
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
            "A path ends where its run stops. A run is stuck if its best point ends with a wrong integer.",
        ),
        (figures.by_group(data, curves), f"All functions, and their groups. {six}"),
        (figures.by_function(data, curves, range(1, 13)), f"Functions 1 to 12. {six}"),
        (figures.by_function(data, curves, range(13, 25)), f"Functions 13 to 24. {six}"),
        (
            figures.runtimes_by_integers(simulations.runtimes),
            "Mean evaluations of LB+IC-CMA's successful runs to f = 1e-10 in 40-D, without restarts. "
            "The paper doesn't give its set-up. Ours starts at 2 with step-size 1, "
            "and spreads the integers evenly over the variables.",
        ),
    ]


def _files(figure: Figure, stem: str) -> Iterator[tuple[str, bytes]]:
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
        figure.savefig(content := io.BytesIO(), format=kind, dpi=130, metadata=metadata)
        yield f"{stem}.{kind}", content.getvalue()


def _caveats(data: Data, tiny: bool) -> list[str]:
    found = ["This is a trial at a tiny scale. Its figures and verdicts say nothing about the paper."] * tiny
    if not data.keys() & {*SIX, *SWEEP}:
        found.append(f"The data has none of the paper's algorithms, such as {BOTH}.")
    return found + [f"Partial data: {a.name}: {a.gaps}." for a in data.values() if a.gaps]


def _tally(claims: list[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    return f"Of {len(claims)} claims: {', '.join(f'{counts[verdict]} {verdict}' for verdict in VERDICTS)}."


def check_figures_folder(out: Path) -> None:
    check_out(out, "fig[1-7].pdf", "fig[1-7].png", "table1.csv", "table1.tex", "claims.csv")


def write_paper(
    folder: Path,
    out: Path,
    tiny: bool = False,
    archived: bool = False,
    say: Callable[[str], None] = lambda _: None,
) -> str:
    """Returns the caveats and the tally of verdicts."""
    check_figures_folder(out)
    data = load_data(folder, archived, tiny)
    make_folder(out)
    if not tiny and (folder / SIMULATIONS).is_file():
        simulations = load_simulations(folder / SIMULATIONS)
    else:
        say("Running the simulations of Figs. 1, 3 and 7.")
        simulations = simulate(TINY if tiny else FULL)
    say("Judging the claims and drawing the figures.")
    claims = sorted(
        [*simulation_claims(simulations), *benchmark_claims(data)], key=lambda claim: claim.section
    )
    sizes, caveats, tally, captions = table1.rows(data), _caveats(data, tiny), _tally(claims), []
    files: dict[str, str | bytes] = {
        "table1.csv": table1.to_csv(table1.HEADER, sizes),
        "table1.tex": table1.to_latex(sizes),
        "claims.csv": table1.to_csv(list(Claim._fields), [list(claim) for claim in claims]),
    }
    with figure_style():
        for number, (figure, caption) in enumerate(_figures(data, simulations), 1):
            files.update(_files(figure, f"fig{number}"))
            captions.append(caption)
    page = render(
        "paper.html",
        title="LB+IC-CMA-ES, regenerated",
        caveats=caveats,
        archived=archived,
        captions=captions,
        sizes=sizes,
        claims=claims,
        tally=tally,
    )
    with writing(out):
        for name, content in {"index.html": page, **files}.items():
            replace_file(out / name, content)
    return "\n".join([*caveats, tally])
