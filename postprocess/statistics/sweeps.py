"""Which setting of a sweep is best, and which value of each parameter, if the data can tell."""

import itertools
from collections import defaultdict
from typing import Any, NamedTuple

from lbic.common.names import label
from lbic.experiments.config.sweeps import short_labels
from lbic.postprocess.sources.algorithm import Algorithm

from .budgets import Budget, Fairness, common_budget
from .scopes import Scope, main_scope, scopes_of, task_names
from .shares import LEVEL, Estimate, Ranking, area, bootstrapped, estimate, pooled, rank
from .values import Standings
from .wording import counted, solvers_text

Values = tuple[str, ...]  # of some parameters, as `label` writes them


def verdict(ranking: Ranking, noun: str) -> str:
    if not ranking.close:
        return f"the best {noun} is {ranking.leader}."
    if ranking.excused:
        return (
            f"no best {noun} can be named. {ranking.leader} scores highest, "
            f"but the runs of {solvers_text(ranking.excused)} planned for a larger budget."
        )
    beaten = len(ranking.scores) - 1 - len(ranking.close)
    return (
        f"the data can't tell. {ranking.leader} scores highest, "
        f"but is not clearly ahead of {solvers_text(ranking.close)}."
    ) + (f" It is clearly ahead of {counted(beaten, 'other')}." if beaten else "")


class Panel(NamedTuple):
    """A sweep's scores in one scope."""

    scope: Scope
    estimates: dict[str, Estimate]  # by solver
    settings: dict[str, dict[str, Any]]  # the swept values, by solver
    planners: list[str]  # those that planned for a larger budget

    def ranking(self, estimates: dict[str, Estimate], planners: list[str], level: float) -> Ranking:
        samples = {name: each.samples for name, each in estimates.items()}
        return rank(samples, level, planners, by_rank=bool(task_names(self.scope.algorithms)))

    @property
    def verdict(self) -> str:
        return verdict(self.ranking(self.estimates, self.planners, LEVEL), "setting")

    def effects(self, *parameters: str) -> dict[Values, Estimate]:
        """The score for each value of these parameters, averaged over those of the others.

        If the grid has holes, a combination of the other parameters counts only if it is complete.
        """
        slices: dict[Values, dict[Values, Estimate]] = defaultdict(dict)
        for name, setting in self.settings.items():
            chosen = tuple(label(setting.get(key)) for key in parameters)
            others = tuple(label(setting[key]) for key in sorted(setting) if key not in parameters)
            slices[others][chosen] = self.estimates[name]
        values = dict.fromkeys(chosen for each in slices.values() for chosen in each)
        whole = [each for each in slices.values() if len(each) == len(values)]
        return {chosen: pooled([each[chosen] for each in whole]) for chosen in values if whole}


class Sweep(NamedTuple):
    name: str
    panels: list[Panel]
    main: Panel

    def values(self, parameter: str) -> list[Any]:
        """Numbers in rising order, and anything else as the config had it."""
        found = [setting.get(parameter) for panel in self.panels for setting in panel.settings.values()]
        values = list({label(value): value for value in found}.values())
        return sorted(values) if all(type(value) in (int, float) for value in values) else values

    def short_labels(self, parameter: str) -> dict[str, str]:
        """From each value's full text to a short one, rounded as in the settings' names."""
        values = self.values(parameter)
        texts = list(map(label, values))
        computed = any(len(text) > 8 for text in texts) and all(type(v) in (int, float) for v in values)
        return dict(zip(texts, short_labels(values) if computed else texts, strict=True))

    @property
    def parameters(self) -> list[str]:
        """Those that vary among the settings at hand."""
        keys = dict.fromkeys(key for setting in self.main.settings.values() for key in setting)
        return [key for key in keys if len(self.main.effects(key)) > 1]

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return [pair for pair in itertools.combinations(self.parameters, 2) if self.main.effects(*pair)]

    def verdict_on(self, parameter: str) -> str:
        labels = self.short_labels(parameter)
        effects = {labels[value]: each for (value,), each in self.main.effects(parameter).items()}
        planners = [labels[label(self.main.settings[name].get(parameter))] for name in self.main.planners]
        return verdict(self.main.ranking(effects, planners, LEVEL / len(self.parameters)), "value")


def _panel(scope: Scope, budget: Budget) -> Panel:
    members, own = scope.algorithms, common_budget(scope.algorithms)
    limits = {cell: min(budget.evaluations(cell), own.evaluations(cell)) for cell in scope.cells}
    budget = budget._replace(exceptions=limits)
    if task_names(members):
        samples = Standings(members, scope.cells, budget).samples
        estimates = {member.name: bootstrapped(samples[member.name], member) for member in members}
    else:
        estimates = {member.name: estimate(member, scope.cells, budget, area) for member in members}
    settings = {member.name: member.origin.solver.swept for member in scope.algorithms if member.origin}
    return Panel(scope, estimates, settings, Fairness(members, scope.cells).planned_beyond(budget))


def sweeps_of(algorithms: list[Algorithm], budget: Budget) -> list[Sweep]:
    families = defaultdict(list)
    for algorithm in algorithms:
        if algorithm.origin and algorithm.origin.solver.sweep and algorithm.cells:
            families[algorithm.origin.solver.sweep].append(algorithm)
    sweeps = []
    for name, family in families.items():
        scopes = [scope for scope in scopes_of(family) if len(scope.algorithms) > 1]
        panels = {scope.key: _panel(scope, budget) for scope in scopes}
        if panels:
            sweeps.append(Sweep(name, list(panels.values()), panels[main_scope(scopes).key]))
    return sweeps
