"""The tables of scores, ERTs and coverage."""

import io
import math
from collections import defaultdict

from lbic.experiments.config.selection import format_selection
from lbic.postprocess.report.exhibits import Group, Table, TableCell, csv_text
from lbic.postprocess.sources.algorithm import Algorithm, dimensions_of
from lbic.postprocess.statistics.against import Comparison
from lbic.postprocess.statistics.leaders import step_text
from lbic.postprocess.statistics.scopes import CellKey, Scope
from lbic.postprocess.statistics.shares import Estimate, Ranking, estimate
from lbic.postprocess.statistics.table import Row, best_and_stars, write_table
from lbic.postprocess.statistics.wording import budget_text, counted, listed, number_text

from .study import Study

ERT_TITLE = "Expected evaluations to reach Δf"


def _percent(share: Estimate | None, bar: bool) -> TableCell:
    if share is None:
        return TableCell("–", look="muted")
    note = "{:.1f}–{:.1f}".format(*(100 * end for end in share.interval)) if share.interval else ""
    return TableCell(f"{share.value:.1%}", note, bar=share.value if bar else None)


def estimates_table(
    study: Study, stem: str, title: str, columns: list[tuple[Scope, dict[str, Estimate]]]
) -> Table:
    """A row for each solver, in the user's order or else by the first column, which has bars."""
    first = columns[0][1]
    names = [name for name in study.numbers if any(name in estimates for _, estimates in columns)]
    if not study.is_ordered:
        names.sort(key=lambda name: -first[name].value if name in first else 1)
    rows = [
        [study.name(name), *(_percent(estimates.get(name), estimates is first) for _, estimates in columns)]
        for name in names
    ]
    records = [
        [name, scope.title, len(scope.cells), *(round(x, 6) for x in (each.value, *(each.interval or ())))]
        for scope, estimates in columns
        for name, each in estimates.items()
    ]
    header = ["algorithm", "scope", "functions", "score", "low", "high"]
    padded = ([*each, *[""] * (len(header) - len(each)), study.handicap(str(each[0]))] for each in records)
    csv = csv_text([[*header, "note"], *padded])
    return Table(stem, title, ["solver", *(scope.title for scope, _ in columns)], [Group(rows)], csv=csv)


def shares(study: Study) -> Table:
    scopes = [board.scope for board in sorted(study.boards, key=lambda board: board is not study.main)]
    columns = [(s, {a.name: estimate(a, s.cells, study.budget) for a in s.algorithms}) for s in scopes]
    title = f"Share of the {len(study.facts.targets)} targets solved within {study.budget} (95% interval)"
    return estimates_table(study, "shares", title, columns)


def _leader(ranking: Ranking) -> TableCell:
    if not ranking.close:
        return TableCell(
            ranking.leader, look="best" if len(ranking.scores) > 1 else "", solver=ranking.leader
        )
    if ranking.excused:
        return TableCell(ranking.leader, f"{len(ranking.excused)} planned for more", look="muted")
    return TableCell(ranking.leader, f"≈ {counted(len(ranking.close), 'other')}", look="muted")


def leaders(study: Study) -> Table:
    boards = sorted(study.boards, key=lambda board: board is not study.main)
    rows = [
        [TableCell(step_text(verdicts[0].budget)), *(_leader(verdict.ranking) for verdict in verdicts)]
        for verdicts in zip(*(board.verdicts for board in boards), strict=True)
    ]
    records = [
        [
            board.scope.title,
            budget.title or float(budget.multiplier),
            ranking.leader,
            round(ranking.scores[ranking.leader], 6),
            len(ranking.close),
            len(set(ranking.planners) - {ranking.leader}),
        ]
        for board in boards
        for budget, ranking, _ in board.verdicts
    ]
    score = "mean_rank" if study.tasks else "share"
    columns = ["scope", "budget_multiplier", "leader", score, "others_too_close", "others_planned_for_more"]
    header = ["evaluations", *(board.scope.title for board in boards)]
    title = "Who ranks first" if study.tasks else "Who solves the most targets"
    texts = tuple(range(len(header)))
    return Table("leaders", title, header, [Group(rows)], texts, csv_text([columns, *records]))


def _ert_row(name: TableCell, row: Row, marks: dict[int, int]) -> list[TableCell]:
    """`marks` has the stars for each target at which the row is best."""
    entries = [TableCell(number_text(ert), look=name.look) for ert in row.erts]
    for target, stars in marks.items():
        if stars or math.isfinite(row.erts[target]):
            mark = {0: "", 1: "★"}.get(stars, f"★{stars}")
            entries[target] = entries[target]._replace(look="best", mark=mark)
    return [name, *entries, TableCell(f"{row.successes}/{row.trials}", look=name.look)]


def _ert_group(study: Study, cell: CellKey, tests: int, others: list[Row]) -> Group:
    """All that tie for the best ERT are bold. No solver gets a star over one that planned for more."""
    present = study.present(cell)
    own = [study.rows[algorithm.name, cell] for algorithm in present]
    allowed = [study.fairness.allowed[algorithm.name][cell] for algorithm in present]
    planned = [study.fairness.planned[algorithm.name][cell] for algorithm in present]
    winners = best_and_stars([algorithm.cells[cell] for algorithm in present], tests) if present[1:] else []
    rows = []
    for number, row in enumerate(own):
        is_fair = all(plan <= allowed[number] for other, plan in enumerate(planned) if other != number)
        marks = {
            target: stars if best == number and is_fair else 0
            for target, (best, stars) in enumerate(winners)
            if math.isclose(row.erts[target], own[best].erts[target])
        }
        note = "planned for more" * (planned[number] > min(allowed))
        rows.append(_ert_row(TableCell(row.algorithm, note, solver=row.algorithm), row, marks))
    rows += [_ert_row(TableCell(row.algorithm, look="muted"), row, {}) for row in others]
    return Group(rows, study.title(cell[1]), study.key(cell))


def erts(study: Study, scope: Scope, cells: list[CellKey], others: list[Row]) -> Table:
    """One group for each of `cells`: our rows with their marks, then those of the `--against` table."""
    theirs = defaultdict(list)
    for row in others:
        theirs[row.dimension, row.function].append(row)
    groups = [_ert_group(study, cell, len(cells), theirs[cell]) for cell in cells]
    wanted, text = set(cells), io.StringIO()
    write_table([row for (_, cell), row in study.rows.items() if cell in wanted], text)
    title = f"{ERT_TITLE}, {scope.title}"
    header = ["Δf", *next(iter(study.rows.values())).labels, "successes"]
    return Table(f"ert-{scope.key}", title, header, groups, csv=text.getvalue())


def against(comparisons: list[Comparison], name: str) -> Table:
    header = [
        "ours",
        "theirs",
        "dimension",
        "ERT ratio",
        "over functions",
        "our successes",
        "their successes",
    ]
    rows = []
    for each in comparisons:
        ratio = f"{each.ratio:.2f}" if each.ratio else "–"
        texts = [each.theirs, str(each.dimension or "all"), ratio, f"{each.solved_cells} of {each.cells}"]
        texts += [each.our_successes, each.their_successes]
        rows.append([TableCell(each.ours, solver=each.ours), *map(TableCell, texts)])
    return Table("against", f"Our ERTs over those of {name}", header, [Group(rows)], (0, 1))


def _origin(algorithm: Algorithm) -> str:
    if not algorithm.origin:
        return f"COCO data: {', '.join(algorithm.sources)}"
    manifest = algorithm.origin.manifest
    versions = listed(dict.fromkeys(each["lbic"] for each in manifest.environments))
    commits = [each["commit"] for each in manifest.environments if each.get("commit")]
    short = listed(dict.fromkeys(commit[:8] + commit[40:] for commit in commits))  # keeps "-dirty"
    text = f"{algorithm.origin.solver.summary()}; seed {manifest.conditions.seed}; lbic {versions}"
    return f"{text} at {short}" if short else text


def _coverage_rows(study: Study, algorithm: Algorithm) -> tuple[tuple[str, ...], ...]:
    """The dimensions in which it has the same functions and instances share a row."""
    dimensions = dimensions_of([algorithm])
    lines: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for chosen in [dimensions] if study.tasks and dimensions else [[n] for n in dimensions]:
        cells = {f: data for (n, f), data in algorithm.cells.items() if n in chosen}
        instances = {number for data in cells.values() for number in data.instancenumbers}
        counts = sorted(len(data.instancenumbers) for data in cells.values())
        trials = str(counts[0]) if counts[0] == counts[-1] else f"{counts[0]} to {counts[-1]}"
        absent = format_selection(set(study.tasks or study.facts.functions) - set(cells)) or "–"
        lines[format_selection(cells), absent, format_selection(instances), trials] += chosen
    budget = budget_text(algorithm.budget_multiplier())
    if study.tasks and any(algorithm.tasks[function].budget for _, function in algorithm.cells):
        budget = "by task"
    return tuple((", ".join(map(str, each)), *line, budget) for line, each in lines.items()) or (("–",) * 6,)


def coverage(study: Study) -> Table:
    """Solvers that have run the same share a group."""
    names = defaultdict(list)
    for algorithm in study.everyone:
        names[_coverage_rows(study, algorithm)].append(algorithm.name)
    groups = []
    for rows, same in names.items():
        who = f"all {len(same)}" if len(names) == 1 and len(same) > 2 else ", ".join(same)
        groups.append(Group([[TableCell(who), *map(TableCell, row)] for row in rows]))
    noun = "tasks" if study.tasks else "functions"
    header = ["solvers", "dimensions", noun, "not covered", "instances", "trials each", "budget"]
    return Table("coverage", "What has been run", header, groups, (0, 1, 2, 3, 4))


def origins(study: Study) -> Table:
    rows = [
        [study.name(algorithm.name), TableCell(study.public(_origin(algorithm)))]
        for algorithm in study.everyone
    ]
    return Table("origins", "Options and versions", ["solver", "origin"], [Group(rows)], (0, 1))


def tasks(study: Study) -> Table:
    rows = []
    for cell in study.cells:
        task, function = study.task(cell), cell[1]
        value = "none is feasible" if math.isinf(task.reference) else f"{task.reference:.10g}"
        kind = "best found" if task.optimum is None else "stated"
        goal = ("maximise" if task.maximize else "minimise") + ", noisy" * task.noisy
        texts = [
            task.name,
            str(function),
            str(task.dimension),
            goal,
            number_text(study.budget.evaluations(cell)),
        ]
        texts += [f"{task.precision:g}", f"{task.unit:.6g}" if math.isfinite(task.unit) else "–"]
        rows.append([*map(TableCell, texts), TableCell(value, kind)])
    header = [
        "task",
        "number",
        "dimension",
        "goal",
        "budget",
        "precision",
        "unit",
        "optimum",
    ]
    return Table("tasks", "The tasks", header, [Group(rows)], (0, 3, 7))
