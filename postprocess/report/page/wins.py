"""One solver's wins and losses against each of the others."""

from collections import Counter
from typing import NamedTuple

from lbic.postprocess.report.exhibits import Group, Table, TableCell, csv_text
from lbic.postprocess.statistics.scopes import CellKey
from lbic.postprocess.statistics.shares import LEVEL
from lbic.postprocess.statistics.wins import LOSS, TIE, WIN, Duel, Tournament

from .study import Study

MAX_PAIRS = 900  # each of 30 solvers can be chosen; of more, only the best


class Match(NamedTuple):
    other: str
    strips: dict[str, dict[CellKey, Duel]]  # by dimension, as a heading
    counts: Counter[str]  # by outcome
    can_tell: bool
    is_short: bool  # the two meet where the runs of one of them end, before the budget
    excused: bool  # a difference isn't counted, since the solver behind planned for a larger budget


class WinsView(NamedTuple):
    name: str
    matches: list[Match]
    table: Table


def _match(study: Study, tournament: Tournament, name: str, other: str) -> Match:
    duels = tournament.duels(name, other)
    strips: dict[str, dict[CellKey, Duel]] = {}
    for cell in filter(duels.__contains__, study.cells):
        strips.setdefault("" if study.tasks else f"{cell[0]}-D", {})[cell] = duels[cell]
    counts = Counter(duel.outcome for duel in duels.values())
    excused = any(duel.excused and duel.p < LEVEL for duel in duels.values())
    return Match(
        other,
        strips,
        counts,
        tournament.can_tell(name, other),
        bool({name, other} & set(study.stopped)),
        excused,
    )


def _table(number: int, name: str, matches: list[Match]) -> Table:
    rows = []
    records: list[list[object]] = [
        ["algorithm", "against", "dimension", "function", "outcome", "corrected_p"]
    ]
    for match in matches:
        notes = ["at the shorter budget" * match.is_short, "plans differ" * match.excused]
        rows.append(
            [
                TableCell(match.other, ", ".join(filter(None, notes))),
                *(TableCell(str(match.counts[each])) for each in (WIN, TIE, LOSS)),
            ]
        )
        for strip in match.strips.values():
            records += [
                [name, match.other, *cell, duel.outcome, f"{duel.p:.4g}"] for cell, duel in strip.items()
            ]
    header = ["against", "wins", "can't tell", "losses"]
    return Table(f"wins-{number}", f"Wins and losses of {name}", header, [Group(rows)], csv=csv_text(records))


def wins_views(study: Study) -> list[WinsView]:
    """The first is shown first."""
    if len(study.algorithms) < 2:
        return []
    tournament = Tournament(study.algorithms, study.budget)
    choices = list(dict.fromkeys([*study.prominent, *study.numbers]))
    found: list[WinsView] = []
    for name in choices[: max(1, MAX_PAIRS // len(choices))]:
        matches = [_match(study, tournament, name, other) for other in study.numbers if other != name]
        found.append(WinsView(name, matches, _table(len(found) + 1, name, matches)))
    return found
