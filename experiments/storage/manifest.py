"""experiment.json: what was asked of a result folder, and with which software."""

import json
import re
from collections.abc import Container
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from lbic.common.errors import InputError
from lbic.common.names import label
from lbic.experiments.config.user_solvers import UserSolver
from lbic.experiments.experiment import Conditions, Experiment
from lbic.experiments.registry import BUILT_IN
from lbic.experiments.runs import Cell, Run, runs_in
from lbic.experiments.shards import Shard, share_of
from lbic.experiments.suites.info import TaskInfo, pairs
from lbic.experiments.user_code.digests import digest

from .environment import environment
from .records import RunRecord

FORMAT_VERSION = 3
REVISION = "revision"  # the one part of a built-in solver's code
TASK_NUMBERS = "bounds, start point or optimum"  # the part of a task's code that may come from data
ADDED_KEYS = re.compile(r"( (\S+)=\{\2\})+$")  # what a sweep appends to the name in the config

Parts = dict[str, str]  # one version of some code: a hash of each of its files


@dataclass
class Code:
    """The code of a solver or task, as the latest job found it."""

    version: str  # a key of the manifest's `versions`
    folder: str | None = None  # where its files are, to see later edits


@dataclass
class StoredSolver:
    name: str
    solver: str
    options: dict[str, Any]
    sweep: str | None = None
    swept: dict[str, Any] = field(default_factory=dict)
    code: list[str] = field(default_factory=list)  # hashes of a user's file, for the records of format 1
    first_version: str | None = None  # the version assumed for records of format 1, which name none
    latest: Code | None = None

    @property
    def sweep_name(self) -> str | None:
        """As the config has it: `mine` for `mine step={step}`."""
        return self.sweep and ADDED_KEYS.sub("", self.sweep)

    def is_in_sweep(self, name: str) -> bool:
        return name in (self.sweep, self.sweep_name)

    def _defaults(self) -> dict[str, Any]:
        return BUILT_IN[self.solver].options().model_dump() if self.solver in BUILT_IN else {}

    def chosen_options(self) -> dict[str, Any]:
        """Those that are swept or not the default."""
        defaults, chosen = self._defaults(), {}
        for key, value in self.options.items():
            if key in self.swept or key not in defaults or defaults[key] != value:
                chosen[key] = value
        return chosen

    def summary(self) -> str:
        options = [f"{key}: {label(value)}" for key, value in self.chosen_options().items()]
        return ", ".join([self.solver, *options])

    def settings(self) -> dict[str, str]:
        """What its runs depend on, as text. An option that is newer than the folder has its default."""
        values = self._defaults() | self.options
        return {"solver": self.solver} | {key: json.dumps(values[key], sort_keys=True) for key in values}


@dataclass
class Request:
    """The selection of one `lbic run`."""

    solvers: list[str]
    functions: list[int]
    dimensions: list[int]
    instances: list[int]
    shard: list[int] | None = None
    dropped: dict[str, str] = field(default_factory=dict)  # dropped solvers, still needed to deal the shards


@dataclass
class Manifest:
    name: str
    conditions: Conditions
    first_budget_multiplier: float  # before any raise. Shards are dealt by it
    solvers: dict[str, StoredSolver]
    requests: list[Request]
    environments: list[dict[str, Any]]
    tasks: dict[int, TaskInfo] = field(default_factory=dict)
    task_code: dict[int, Code] = field(default_factory=dict)
    versions: dict[str, Parts] = field(default_factory=dict)

    @property
    def first_conditions(self) -> Conditions:
        return replace(self.conditions, budget_multiplier=self.first_budget_multiplier)

    def expected(self) -> set[Run]:
        """Every run that was ever asked for."""
        expected: set[Run] = set()
        for request in self.requests:
            kinds = {name: self.solvers[name].solver for name in request.solvers} | request.dropped
            selected = pairs(request.functions, request.dimensions, self.tasks)
            runs = runs_in(kinds, selected, request.instances)
            if request.shard:
                runs = share_of(runs, kinds, self.first_conditions, Shard(*request.shard))
            expected.update(run for run in runs if run.solver not in request.dropped)
        return expected

    def unsharded(self) -> "Manifest":
        """As if no job had been a shard, so that the runs of an absent shard count as missing."""
        return replace(self, requests=[replace(request, shard=None, dropped={}) for request in self.requests])

    def with_solvers(self, names: Container[str]) -> "Manifest":
        """With only these solvers."""
        requests = []
        for request in self.requests:
            kept = [name for name in request.solvers if name in names]
            gone = {name: self.solvers[name].solver for name in request.solvers if name not in names}
            if kept:
                dropped = request.dropped | gone if request.shard else {}
                requests.append(replace(request, solvers=kept, dropped=dropped))
        solvers = {name: solver for name, solver in self.solvers.items() if name in names}
        return replace(self, solvers=solvers, requests=requests)

    def with_tasks(self, numbers: Container[int]) -> "Manifest":
        """With only these tasks."""
        tasks = {number: task for number, task in self.tasks.items() if number in numbers}
        return replace(
            self, tasks=tasks, task_code={n: code for n, code in self.task_code.items() if n in tasks}
        )

    def without_paths(self) -> "Manifest":
        """Without the folders of the user's code, for an export."""
        solvers = {
            name: replace(solver, latest=solver.latest and Code(solver.latest.version))
            for name, solver in self.solvers.items()
        }
        task_code = {number: Code(code.version) for number, code in self.task_code.items()}
        return replace(self, solvers=solvers, task_code=task_code)

    def stamped(self, record: RunRecord) -> RunRecord:
        """A new record, with the code that has made it."""
        solver, task = self.solvers[record.solver].latest, self.task_code.get(record.function)
        return record._replace(
            code=solver.version if solver else None, task_code=task.version if task else None
        )

    def migrated(self, record: RunRecord) -> RunRecord:
        """Format 1 kept no budget. No built-in solver planned for it then, but a user's may have."""
        if record.budget:
            return record
        budget_read = self.solvers[record.solver].solver not in BUILT_IN
        return record._replace(budget=self.first_conditions.budget(record.dimension), budget_read=budget_read)

    def budget(self, run: Run | Cell) -> int:
        return self.conditions.budget(run.dimension, self.tasks.get(run.function))

    def is_outdated(self, record: RunRecord) -> bool:
        """Whether the budget has been raised since, and that can change the run."""
        return record.may_change_under(self.budget(record.run))

    def to_json(self) -> str:
        content = asdict(self)
        conditions = content.pop("conditions")
        content["solvers"] = list(content["solvers"].values())
        content = {"format_version": FORMAT_VERSION, "name": self.name} | conditions | content
        return json.dumps(content, indent=1, ensure_ascii=False) + "\n"

    @classmethod
    def from_json(cls, text: str, source: object) -> "Manifest":
        try:
            content = json.loads(text)
            if content["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{source}: has format version {content['format_version']}, and this lbic reads up to "
                    f"{FORMAT_VERSION}. Upgrade lbic."
                )
            return cls(
                name=content["name"],
                conditions=Conditions(content["suite"], content["seed"], content["budget_multiplier"]),
                first_budget_multiplier=content.get("first_budget_multiplier", content["budget_multiplier"]),
                solvers={solver["name"]: _stored_solver(**solver) for solver in content["solvers"]},
                requests=[Request(**request) for request in content["requests"]],
                environments=content["environments"],
                tasks={int(number): TaskInfo(**task) for number, task in content.get("tasks", {}).items()},
                task_code={
                    int(number): Code(**code) for number, code in content.get("task_code", {}).items()
                },
                versions=content.get("versions", {}),
            )
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{source}: is damaged ({type(error).__name__}: {error}). Restore it from a copy."
            ) from None


def _stored_solver(latest: dict[str, Any] | None = None, **fields: Any) -> StoredSolver:
    return StoredSolver(**fields, latest=Code(**latest) if latest else None)


def built_in_parts(kind: str) -> Parts:
    return {REVISION: str(BUILT_IN[kind].revision)}


def manifest_of(experiment: Experiment, shard: Shard | None = None) -> Manifest:
    versions: dict[str, Parts] = {}

    def code_of(parts: Parts, user: UserSolver | None) -> Code:
        version = digest(json.dumps(parts, sort_keys=True))
        versions[version] = parts
        return Code(version, user.folders[0] if user else None)

    solvers = {}
    for solver in experiment.solvers:
        latest = code_of(solver.user.parts if solver.user else built_in_parts(solver.solver), solver.user)
        solvers[solver.name] = StoredSolver(
            solver.name, solver.solver, solver.options, solver.sweep, solver.swept, latest=latest
        )
    suite = experiment.suite
    task_code = {
        n: code_of(suite.parts(n) | {TASK_NUMBERS: task.digest}, suite.user)
        for n, task in suite.tasks.items()
    }
    functions, dimensions, instances = experiment.functions, experiment.dimensions, experiment.instances
    return Manifest(
        name=experiment.name,
        conditions=experiment.conditions,
        first_budget_multiplier=experiment.conditions.budget_multiplier,
        solvers=solvers,
        requests=[
            Request([*solvers], [*functions], [*dimensions], [*instances], [*shard] if shard else None)
        ],
        environments=[environment()],
        tasks=dict(suite.tasks),
        task_code=task_code,
        versions=versions,
    )
