"""Which setting of a sweep is best, and which value of each parameter, if the data can tell."""

import itertools
from collections import defaultdict
from typing import Any, NamedTuple

from lbic.common.names import label
from lbic.experiments.config.sweeps import short_labels
from lbic.postprocess.sources.algorithm import Algorithm

from .scopes import Scope, main_scope, scopes_of
from .shares import LEVEL, Estimate, area, estimate, pooled, rank
from .wording import counted, solvers_text

Values = tuple[str, ...]  # of some parameters, as `label` writes them


def verdict(estimates: dict[str, Estimate], noun: str = "setting", level: float = LEVEL) -> str:
    ranking = rank({name: each.samples for name, each in estimates.items()}, level)
    if not ranking.close:
        return f"the best {noun} is {ranking.leader}."
    beaten = len(estimates) - 1 - len(ranking.close)
    return (
        f"the data can't tell. {ranking.leader} scores highest, "
        f"but is not clearly ahead of {solvers_text(ranking.close)}."
    ) + (f" It is clearly ahead of {counted(beaten, 'other')}." if beaten else "")


class Panel(NamedTuple):
    """A sweep's scores in one scope."""

    scope: Scope
    estimates: dict[str, Estimate]  # by solver
    settings: dict[str, dict[str, Any]]  # the swept values, by solver

    @property
    def verdict(self) -> str:
        return verdict(self.estimates)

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
        return verdict(effects, "value", LEVEL / len(self.parameters))


def _panel(scope: Scope, budget: float) -> Panel:
    budget = min(budget, *(member.budget_multiplier() for member in scope.algorithms))
    estimates = {member.name: estimate(member, scope.cells, budget, area) for member in scope.algorithms}
    settings = {member.name: member.origin.solver.swept for member in scope.algorithms if member.origin}
    return Panel(scope, estimates, settings)


def sweeps_of(algorithms: list[Algorithm], budget: float) -> list[Sweep]:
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
