"""The `solvers` list of a config: names, options and sweeps."""

import functools
import itertools
import operator
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lbic.common.errors import InputError, near, shown, suggestion
from lbic.common.names import label, slug
from lbic.experiments.experiment import Solver
from lbic.experiments.registry import BUILT_IN
from lbic.experiments.user_code.digests import data_digest, find_data
from lbic.solvers.options import broken_rule

from .sweeps import MAX_SOLVERS, Level, Range, SolverFamily, read_sweep, with_value
from .user_solvers import OptionNames, UserSolver, find_user_solver, option_names, user_solver_of
from .yaml_tree import Node, scalar

MAX_NAME = 500
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


class _UserSolvers:
    """Reads each solver's code once, however many settings it has."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._known: dict[str | int, UserSolver] = {}
        self._digest = functools.cache(data_digest)

    def at(self, node: Node) -> UserSolver:
        reference = node.text("solver")
        key = reference if node.held is None else id(node.held)
        if key not in self._known:
            if node.held is None:
                self._known[key] = find_user_solver(reference, self._folder)
            elif callable(node.held):
                self._known[key] = user_solver_of(node.held)
            else:
                raise InputError(f"{shown(repr(node.held))} is neither a name nor a function.")
        return self._known[key]

    def with_files(self, user: UserSolver, node: Node, is_option: bool) -> UserSolver:
        """If `files` is also an option of the function, it may hold anything, and only what exists counts."""
        files = {}
        for item in node.content if isinstance(node.content, list) else [node]:
            try:
                if not (isinstance(item.content, str) and item.content):
                    raise InputError("files: must be a list of paths, such as [weights.npy].")
                path = find_data(item.content, (str(self._folder.absolute()), *user.folders))
                files[str(path)] = self._digest(path)
            except InputError as error:
                if not is_option:
                    raise item.error(str(error)) from None
        return replace(user, files=tuple(files.items()))


def _refuse_unknown(given: dict[str, Node], known: list[str], solver: str) -> None:
    for key, node in given.items():
        if key not in known:
            mend = suggestion(key, [*known, "name", "solver", "sweep"])
            raise node.error(f"{shown(key)}: the solver {shown(solver)} has no such option. {mend}")


def _lenient(node: Node) -> Any:
    """A built-in option is never text that looks like a number, so quotes around one do no harm."""
    if not isinstance(node.content, str) or node.held is not None:
        return node.value
    return None if node.content.lower() == "none" else scalar(node.content)


def _built_in_options(kind: str, given: dict[str, Node], entry: Node) -> dict[str, Any]:
    built_in = BUILT_IN[kind]
    if not built_in.installed:
        raise entry.error(
            f"solver: {kind} needs a package that isn't installed, from lbic's `{built_in.extra}` extra. "
            f'Install it with: pip install "lbic[{built_in.extra}]"'
        )
    _refuse_unknown(given, list(built_in.options.model_fields), kind)
    try:
        return built_in.options.model_validate(
            {key: _lenient(node) for key, node in given.items()}
        ).model_dump()
    except ValidationError as error:
        key, rule = broken_rule(error)
        value = shown(label(given[key].value))
        mend = (
            f" To try several, write sweep: {{{key}: {value}}}"
            if isinstance(given[key].content, list)
            else ""
        )
        raise given[key].error(f"{key}: {value} won't do: it {rule}.{mend}") from None


def _is_users(kind: Node) -> bool:
    reference = kind.text("solver")
    return kind.held is not None or ":" in reference or reference.endswith(".py")


def _option_names(kind: Node, found: _UserSolvers) -> OptionNames:
    try:
        return option_names(found.at(kind).load())
    except InputError as error:
        raise kind.error(f"solver: {error}") from None


def _plain_keys(sweep: Node | None, fields: dict[str, Node], kind: Node, found: _UserSolvers) -> set[str]:
    """Swept keys such as `a.b` that a function's **kwargs get as they are, since nothing is called `a`."""
    if sweep is None or not isinstance(sweep.content, dict) or not _is_users(kind):
        return set()
    names = _option_names(kind, found)
    mappings = {*fields, *sweep.content, *names.named}
    return {key for key in sweep.content if names.takes_any and key.partition(".")[0] not in mappings}


def _user_options(
    kind: Node, given: dict[str, Node], found: _UserSolvers
) -> tuple[UserSolver, dict[str, Any]]:
    reference, names = kind.text("solver"), _option_names(kind, found)
    user = found.at(kind)
    if "files" in given:
        is_option = names.takes_any or "files" in names.named
        user = found.with_files(user, given["files"], is_option)
        given = {key: node for key, node in given.items() if is_option or key != "files"}
    if not names.takes_any:
        _refuse_unknown(given, names.named, reference)
    for key in names.needed:
        if key not in given:
            raise kind.error(f"solver: {shown(reference)} needs the option {key}. Add `{key}: ...` to it.")
    return user, {key: node.value for key, node in given.items()}


def _template(node: Node, swept: list[str]) -> str:
    """The name, with a placeholder for each swept key that it lacks."""
    name = unicodedata.normalize("NFC", node.text("name"))
    if not name or not name.isprintable() or len(name) > MAX_NAME:
        raise node.error(f"name: must be 1 to {MAX_NAME} printable characters on one line.")
    for key in swept:
        if f"{{{key}:" in name:
            raise node.error(f"name: a placeholder takes no format. Write {{{key}}}.")
    for key in swept:  # a key inside a mapping may go by its own name
        if (inner := key.rpartition(".")[2]) not in swept:
            name = name.replace(f"{{{inner}}}", f"{{{key}}}")
    used = PLACEHOLDER.findall(name)
    unused = [key for key in swept if key not in used]
    for word in used:
        if word not in swept and (meant := near(word, unused)):
            raise node.error(f"name: {{{word}}} is not swept. Did you mean {{{meant}}}?")
    return " ".join([name, *(f"{key}={{{key}}}" for key in unused)])


def _entry(entry: Node, found: _UserSolvers, ranges: bool) -> Iterator[Solver | SolverFamily]:
    if isinstance(entry.content, list) or not entry.content:
        raise entry.error("solvers: each item must be a mapping, such as {name: LB+IC-CMA, alpha: 1}.")
    fields = dict(entry.content) if isinstance(entry.content, dict) else {"solver": entry}
    sweep = fields.pop("sweep", None)
    axes = read_sweep(sweep, fields)
    default = Node("lbic", entry.place)
    if "name" in fields and "solver" not in fields | axes:
        name = fields["name"].text("name").lower()
        if name in BUILT_IN and name != "lbic":
            raise entry.error(
                f"name: {name} is also a solver, but this would run lbic. Add `solver: {name}`."
            )
    template = _template(fields.pop("name", fields.get("solver", default)), list(axes))

    def setting(levels: dict[str, Level]) -> Solver:
        kind_node = levels["solver"].node if "solver" in levels else fields.get("solver", default)
        given, plain = dict(fields), _plain_keys(sweep, fields, kind_node, found)
        for key, level in levels.items():
            given = given | {key: level.node} if key in plain else with_value(given, key, level.node)
        given.pop("solver", None)
        kind, user, options = _solver(kind_node, given, found)
        labels = {key: label(node.value) for key, node in fields.items() if not node.held} if levels else {}
        labels |= {key: level.label for key, level in levels.items()}
        known = options | {"solver": kind}
        swept = {key: _inside(known, key) if key != "files" else levels[key].node.value for key in levels}
        return Solver(_filled(template, labels), kind, options, template if levels else None, swept, user)

    if open_range := next((axis for axis in axes.values() if isinstance(axis, Range)), None):
        if not ranges:
            raise InputError(
                f"{open_range.place}: sweep: the range has no `count`. Add one, as in `count: 7`, "
                "or give this config to `lbic tune`, which chooses values itself."
            )
        family = SolverFamily(template, axes, setting)
        family.check()
        yield family
    else:
        for combination in itertools.product(*(axis for axis in axes.values() if isinstance(axis, list))):
            yield setting(dict(zip(axes, combination, strict=True)))


def _solver(
    node: Node, given: dict[str, Node], found: _UserSolvers
) -> tuple[str, UserSolver | None, dict[str, Any]]:
    """What `solver:` is stored as, its code if that is the user's, and its options."""
    kind = node.text("solver")
    if node.held is not None:
        return f"python:{kind}", *_user_options(node, given, found)
    if kind.lower() in BUILT_IN:
        return kind.lower(), None, _built_in_options(kind.lower(), given, node)
    if _is_users(node):
        return kind, *_user_options(node, given, found)
    mend = suggestion(kind, BUILT_IN)
    raise node.error(
        f"solver: there is no {shown(kind) or 'name'}. {mend} Your own is my_file.py:my_function."
    )


def _inside(options: dict[str, Any], key: str) -> Any:
    if key in options:
        return options[key]
    return functools.reduce(operator.getitem, key.split("."), options)


def _filled(template: str, labels: dict[str, str]) -> str:
    name = PLACEHOLDER.sub(lambda match: labels.get(match[1], match[0]), template)
    return shown(name, 10 * MAX_NAME)


def read_solvers(node: Node, folder: Path, ranges: bool) -> list[Solver | SolverFamily]:
    """Only with `ranges` may a sweep have a range without a count, which makes it a family."""
    if not isinstance(node.content, list) or not node.content:
        raise node.error(
            "solvers: must be a list of one or more, each on a line such as `- {name: LB+IC-CMA}`."
        )
    solvers: dict[str, tuple[Solver | SolverFamily, Node]] = {}
    found = _UserSolvers(folder)
    for entry in node.content:
        for solver in _entry(entry, found, ranges):
            key = slug(solver.name).lower()  # some file systems ignore case
            if key in solvers:
                raise entry.error(
                    f"name: two solvers are called {shown(solver.name)}, "
                    f"the first at {solvers[key][1].place}. Rename one, or remove the repeated value."
                )
            solvers[key] = solver, entry
            if len(solvers) > MAX_SOLVERS:
                raise entry.error(f"solvers: more than {MAX_SOLVERS:,}. Split the experiment.")
    return [solver for solver, _ in solvers.values()]
