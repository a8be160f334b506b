"""Who leads, at which budgets, and whether the data can tell."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from .budgets import Budget, Fairness
from .scopes import Scope, main_scope, task_names
from .shares import LEVEL, Ranking, rank, runtimes_of, samples_of
from .values import Standings
from .wording import budget_text, listed, number_text, solvers_text

LONG_LIST = 60  # characters, in the headline


class Verdict(NamedTuple):
    """The ranking at one budget, of the solvers that have run so far."""

    budget: Budget
    ranking: Ranking
    standings: Standings


class Leaderboard(NamedTuple):
    """One scope's rankings: by the share of targets on COCO's suites, and by the values on tasks."""

    scope: Scope
    verdicts: list[Verdict]  # by rising budget

    @property
    def final(self) -> Ranking:
        return self.verdicts[-1].ranking

    @property
    def on_tasks(self) -> bool:
        return bool(task_names(self.scope.algorithms))


def budgets_up_to(budget: Budget, scopes: list[Scope]) -> list[Budget]:
    """10 × N, 100 × N and so on, those at which a solver stops earlier, and the budget itself."""
    cells = [cell for scope in scopes for cell in scope.cells]
    largest = max(map(budget.per_variable, cells))
    algorithms = {algorithm.name: algorithm for scope in scopes for algorithm in scope.algorithms}
    stopped = Fairness(list(algorithms.values()), cells).stopped_before(budget)
    steps = {10.0**power for power in range(1, 13)} | {algorithms[n].budget_multiplier() for n in stopped}
    return [*(budget.capped(step, cells) for step in sorted(steps) if step < largest), budget]


def _leaderboard(scope: Scope, budgets: list[Budget], levels: list[float]) -> Leaderboard:
    fairness, on_tasks = Fairness(scope.algorithms, scope.cells), task_names(scope.algorithms)
    runtimes = {a.name: {cell: runtimes_of(a.cells[cell]) for cell in scope.cells} for a in scope.algorithms}
    verdicts = []
    for budget, level in zip(budgets, levels, strict=True):
        stopped, planners = fairness.stopped_before(budget), fairness.planned_beyond(budget)
        running = [a for a in scope.algorithms if a.name not in stopped] or scope.algorithms
        standings = Standings(running, scope.cells, budget)
        if on_tasks:
            ranking = rank(standings.samples, level, planners, by_rank=True, mean_ranks=standings.mean_ranks)
        else:
            ranking = rank({a.name: samples_of(runtimes[a.name], budget) for a in running}, level, planners)
        verdicts.append(Verdict(budget, ranking, standings))
    return Leaderboard(scope, verdicts)


def leaderboards_of(scopes: list[Scope], budget: Budget) -> list[Leaderboard]:
    """The headline's verdict gets half of the level, and all the others share the rest.

    So equal solvers rarely get a clear leader anywhere on the page.
    """
    if not scopes:
        return []
    budgets, boards = budgets_up_to(budget, scopes), []
    for scope in scopes:
        levels = [LEVEL / 2 / max(1, len(budgets) * len(scopes) - 1)] * len(budgets)
        if scope is main_scope(scopes):
            levels[-1] = LEVEL / 2
        boards.append(_leaderboard(scope, budgets, levels))
    return boards


def _score(board: Leaderboard, name: str) -> str:
    score = board.final.scores[name]
    return f"a mean rank of {score:.3g}" if board.on_tasks else f"{score:.1%}"


def _is_clear(ranking: Ranking) -> bool:
    return len(ranking.scores) > 1 and not ranking.close


def headline(board: Leaderboard) -> str:
    final = board.final
    if len(final.scores) == 1:
        if board.on_tasks:
            return f"{final.leader} is the only solver at this budget."
        return f"{final.leader} solves {final.scores[final.leader]:.1%} of the targets."
    if not final.close:
        return f"{final.leader} leads, by more than chance explains."
    if final.excused:
        return f"No leader can be named: {solvers_text(final.excused)} planned for a larger budget."
    close = listed([final.leader, *final.close])
    if len(close) > LONG_LIST or len(final.close) > 3:
        close = f"{len(final.close) + 1} of the solvers"
    if clear := [verdict for verdict in board.verdicts if _is_clear(verdict.ranking)]:
        return (
            f"{clear[-1].ranking.leader} leads at {clear[-1].budget}. "
            f"At the full budget the data can't tell {close} apart."
        )
    return f"The data can't tell who leads: {close} are too close."


def _scores(board: Leaderboard) -> str:
    setting = f"Within {board.verdicts[-1].budget}, on {board.scope.extent}"
    leader, *others = board.final.scores
    if not others:
        return f"{setting}. There is no other solver to compare it with."
    score = _score(board, leader)
    claim = f"has {score}" if board.on_tasks else f"solves {score} of the targets"
    return f"{setting}, {leader} {claim}. Next is {others[0]}, with {_score(board, others[0])}."


def _outcome(ranking: Ranking) -> str:
    if len(ranking.scores) == 1:
        return f"only {ranking.leader} has run"
    best, second, *_ = ranking.scores.values()
    if not ranking.close:
        return f"{ranking.leader} leads clearly"
    if ranking.excused:
        return f"{ranking.leader} is ahead, but {solvers_text(ranking.excused)} planned for a larger budget"
    return (
        "the data can't tell" if math.isclose(best, second) else f"{ranking.leader} is ahead, but not clearly"
    )


def step_text(budget: Budget) -> str:
    """Such as "100 × N"."""
    return budget.title or budget_text(budget.multiplier)


def _by_budget(board: Leaderboard) -> str:
    clauses = []
    for outcome, group in itertools.groupby(board.verdicts, lambda verdict: _outcome(verdict.ranking)):
        first, *rest = (verdict.budget for verdict in group)
        start = number_text(first.multiplier) if rest and not rest[-1].title else step_text(first)
        span = f"from {start} to {step_text(rest[-1])}" if rest else f"at {start}"
        clauses.append(f"{span}, {outcome}")
    return f"By budget: {'; '.join(clauses)}."


def _by_dimension(boards: list[Leaderboard]) -> str:
    titles: dict[str, list[str]] = {}
    for board in boards:
        titles.setdefault(_outcome(board.final), []).append(board.scope.title)
    return f"By dimension: {'; '.join(f'in {listed(each)}, {outcome}' for outcome, each in titles.items())}."


def _standing(board: Leaderboard, name: str) -> str:
    final, groups = board.final, defaultdict(list)
    for other in (other for other in final.scores if other != name):
        if final.beats(name, other):
            groups["clearly ahead of"].append(other)
        elif final.beats(other, name):
            groups["clearly behind"].append(other)
        elif final.outscores(name, other) or final.outscores(other, name):
            groups["not fairly compared with"].append(other)
        else:
            groups["not told apart from"].append(other)
    relations = ("clearly ahead of", "not told apart from", "not fairly compared with", "clearly behind")
    clauses = [f"{relation} {solvers_text(groups[relation])}" for relation in relations if relation in groups]
    return f"{name}, with {_score(board, name)}, is {'; '.join(clauses)}."


def explanation(main: Leaderboard, boards: list[Leaderboard], featured: list[str]) -> list[str]:
    """The sentences under the headline. Each of the `featured` solvers gets one on its place."""
    sentences = [_scores(main)]
    if len(main.scope.algorithms) == 1:
        return sentences
    if len(main.final.scores) > 1:
        sentences += [_standing(main, name) for name in featured if name in main.final.scores]
    if len(main.verdicts) > 1:
        sentences.append(_by_budget(main))
        early = [verdict.ranking for verdict in main.verdicts[:-1]]
        if planners := dict.fromkeys(name for each in early for name in each.planners if name != each.leader):
            sentences.append(
                f"The smaller budgets cut short what {solvers_text(planners)} planned for, "
                "so no lead over such runs counts as clear there."
            )
    parts = [board for board in boards if board.scope.key != "all"]
    if len(parts) > 1:
        sentences.append(_by_dimension(parts))
    return sentences
