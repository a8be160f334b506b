"""What `lbic tune` says at its end, and the files that it leaves beside the runs."""

from pathlib import Path
from typing import NamedTuple

from lbic.common.errors import InputError
from lbic.common.files import replace_file, writing
from lbic.experiments.config.selection import format_selection
from lbic.experiments.suites.info import facts_of
from lbic.experiments.tuning.best_config import FIRST_LINE, best_config
from lbic.experiments.tuning.race import Race
from lbic.experiments.tuning.tuner import Tuning
from lbic.postprocess.report.pages import GENERATOR, render
from lbic.postprocess.statistics.shares import Estimate
from lbic.postprocess.statistics.wording import counted, listed

from .scores import behind_in_hindsight, better_at_the_budget

PAGE, BEST = "tuning.html", "best.yaml"
TEMPLATE = Path(__file__).with_name(PAGE)


class RaceRow(NamedTuple):
    name: str
    fate: str
    scores: list[tuple[float, float]]  # after each of its rounds, with its shade from 0 to 1


def check_files(folder: Path) -> None:
    """Only those of an earlier race may be replaced."""
    for name, mark in ((PAGE, GENERATOR), (BEST, FIRST_LINE.strip())):
        path = folder / name
        if path.is_dir() or (path.exists() and mark.encode() not in path.read_bytes()[:1000]):
            raise InputError(f"{path}: would be replaced, and is not from lbic tune. Choose another --out.")


def remove_files(folder: Path) -> None:
    """An earlier race's, which would pass for the result of one that has none."""
    for name in (PAGE, BEST):
        (folder / name).unlink(missing_ok=True)


def _score_sentence(tuning: Tuning, score: Estimate) -> str:
    interval = " (95% interval {:.1%} to {:.1%})".format(*score.interval) if score.interval else ""
    instances = format_selection(tuning.fresh.instances)
    return (
        f"It scores {score.value:.1%}{interval} on instances {instances}, which had no part in choosing it."
    )


def findings(tuning: Tuning, score: Estimate) -> list[str]:
    """The answer in sentences, the headline first."""
    race = tuning.race
    sentences = [f"The winner is {race.winner}.", _score_sentence(tuning, score)]
    tied = race.standings[-1].going_on[1:]
    behind = sum(len(standing.behind) for standing in race.standings)
    set_aside = sum(len(standing.set_aside) for standing in race.standings)
    if tied:
        sentences.append(f"Still tied with it: {listed(tied)}.")
    sentences.append(f"Of {len(race.names):,} settings, {behind or 'none'} fell in the race's tests.")
    if set_aside:
        shown_later = len(behind_in_hindsight(tuning))
        sentences.append(
            f"To keep to the budget, {set_aside:,} with low scores were set aside. "
            f"The winner's fresh runs put {shown_later or 'none'} of them clearly behind."
        )
    cost = f"It took {counted(len(tuning.records), 'run')} with {counted(tuning.evaluations, 'evaluation')}"
    share = tuning.evaluations / max(1, race.grid_evaluations)
    sentences.append(
        cost + ("." if tuning.experiment.families else f", about {share:.0%} of the whole grid's.")
    )
    return sentences


def caveats(tuning: Tuning) -> list[str]:
    found = list(tuning.changed_code)
    if failed := [record.solver for record in tuning.records if record.error is not None]:
        found.append(
            f"{counted(len(failed), 'run')} of {listed(dict.fromkeys(failed))} failed, "
            "and count as unsolved. `lbic status` shows why, and the same command retries them."
        )
    if not any(tuning.race.standings[-1].scores.values()):
        found.append("No setting reached any target, so the winner is arbitrary. Raise the budget.")
    if sum(score > 0.999 for score in tuning.race.standings[0].scores.values()) > 1:
        found.append(
            "Several settings meet every target at once, so the winner is arbitrary. If the objective's "
            "values are small or have a large offset, set Task(scale=) to a difference that matters."
        )
    if better := better_at_the_budget(tuning):
        found.append(
            f"At the budget, {listed(better)} had better values than the winner in most trials. The race "
            "rewards speed too, and sees only the targets: give the tasks a `scale` that tells them apart."
        )
    tasks = [tuning.experiment.suite.tasks.get(function) for function in tuning.experiment.functions]
    if unknown := [task.name for task in tasks if task and task.optimum is None]:
        found.append(f"The best feasible value found stands in for the unknown optimum of {listed(unknown)}.")
    return found


def _rows(race: Race, behind: set[str]) -> list[RaceRow]:
    """Those who lasted longest come first."""
    scores: dict[str, list[tuple[float, float]]] = {name: [] for name in race.names}
    fates = []
    for number, standing in enumerate(race.standings, 1):
        best, worst = max(standing.scores.values()), min(standing.scores.values())
        for name, score in standing.scores.items():
            scores[name].append((score, 1 - (best - score) / max(best - worst, 0.1)))
        gone = dict.fromkeys(standing.behind, "fell") | dict.fromkeys(standing.set_aside, "set aside")
        fates += [
            (name, f"{gone[name]} in round {number}") for name in reversed(standing.scores) if name in gone
        ]
    fates += [(name, "tied") for name in reversed(race.standings[-1].going_on[1:])]
    fates.append((race.winner, "winner"))
    return [
        RaceRow(name, fate + ", behind" * (name in behind), scores[name]) for name, fate in reversed(fates)
    ]


def write_files(tuning: Tuning, score: Estimate, folder: Path) -> None:
    experiment = tuning.experiment
    config = best_config(experiment, tuning.winner, folder)
    page = render(
        TEMPLATE,
        title=experiment.name,
        conditions=experiment.conditions,
        instances=format_selection(experiment.instances),
        findings=findings(tuning, score),
        caveats=caveats(tuning),
        standings=tuning.race.standings,
        rows=_rows(tuning.race, behind_in_hindsight(tuning)),
        config=config,
        targets=len(facts_of(experiment.conditions.suite).targets),
        own_budgets=any(task.budget for task in experiment.suite.tasks.values()),
        proposed=bool(experiment.families),
    )
    with writing(folder):
        replace_file(folder / BEST, config)
        replace_file(folder / PAGE, page)
