"""A config, from YAML or from a dict, as a tree that knows where each value stood and how it was written."""

import math
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import yaml

from lbic.common.errors import InputError, shown

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # with aliases expanded

SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
WHOLE = re.compile(r"[-+]?[0-9][0-9_]{0,60}")
DECIMAL = re.compile(r"[-+]?([0-9][0-9_]*(\.[0-9_]*)?|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?")
SPECIAL_NUMBERS = {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}
NOT_FINITE = {"inf": ".inf", "-inf": "-.inf", "nan": ".nan"}


@dataclass(frozen=True)
class Node:
    content: str | list["Node"] | dict[str, "Node"]
    place: str  # file:line, or a flag
    quoted: bool = False
    size: int = 1
    depth: int = 0
    held: Any = None  # of a config from Python: an object that is no text, such as a function

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    @property
    def value(self) -> Any:
        """The content as Python values. Numbers follow YAML 1.2, so `2e4` is one and `010` is ten."""
        if self.held is not None:
            raise self.error(
                f"{shown(repr(self.held))} can't be stored with the results. "
                "Give a number, text, true or false, or a list or dict of those."
            )
        if isinstance(self.content, list):
            return [item.value for item in self.content]
        if isinstance(self.content, dict):
            return {key: item.value for key, item in self.content.items()}
        return self.content if self.quoted else scalar(self.content)

    def text(self, key: str) -> str:
        """The content as it was written: a solver may be called `no` or `1e3`."""
        if not isinstance(self.content, str):
            raise self.error(f"{key}: must be one piece of text. Put it in quotes.")
        return self.content.strip()


def scalar(text: str) -> Any:
    word = text.lower()
    if word in ("", "~", "null"):
        return None
    if WHOLE.fullmatch(word):
        return int(word.replace("_", ""))
    if DECIMAL.fullmatch(word):
        return float(word.replace("_", ""))
    return SWITCHES.get(word, SPECIAL_NUMBERS.get(word, text))


class _Builder:
    def __init__(self, text: str, source: str) -> None:
        self.events, self.source = yaml.parse(text, yaml.SafeLoader), source
        self.anchors: dict[str, Node] = {}

    def document(self) -> Node | None:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (node := self.node(event, 0)).content != "":
                if root is not None:
                    raise node.error("a second YAML document begins here. Keep one experiment per file.")
                root = node
        return root

    def node(self, event: Any, depth: int) -> Node:
        here = Node("", f"{self.source}:{event.start_mark.line + 1}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise here.error(
                    f"*{shown(str(event.anchor))} has no complete anchor before it. Put text in quotes."
                )
            node = self.anchors[event.anchor]
        elif event.tag not in (None, "!") and not re.fullmatch(r"tag:yaml.org,2002:\w+", event.tag):
            raise here.error(
                f"the tag {shown(event.tag)} means nothing here. Remove it, or put text in quotes."
            )
        elif isinstance(event, yaml.ScalarEvent):
            node = Node(event.value, here.place, quoted=bool(event.style) or str(event.tag).endswith(":str"))
        else:
            node = self.collection(event, here, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def collection(self, start: Any, here: Node, depth: int) -> Node:
        too_deep = here.error(f"nested more than {MAX_DEPTH} levels deep. Flatten it.")
        if depth > MAX_DEPTH:
            raise too_deep
        items, size = [], 1
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            items.append(self.node(event, depth))
            size += items[-1].size
            if size > MAX_VALUES:
                raise here.error(
                    f"more than {MAX_VALUES:,} values with aliases expanded. Use ranges or sweeps."
                )
        height = 1 + max((item.depth for item in items), default=0)
        if height > MAX_DEPTH:
            raise too_deep
        content = _mapping(items) if isinstance(start, yaml.MappingStartEvent) else items
        return Node(content, here.place, size=size, depth=height)


def _mapping(items: list[Node]) -> dict[str, Node]:
    own: dict[str, Node] = {}
    merged: dict[str, Node] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        name = key.text("a key")
        if name == "<<" and not key.quoted:
            for part in value.content if isinstance(value.content, list) else [value]:
                if not isinstance(part.content, dict):
                    raise key.error("<<: must name a mapping, as in `<<: *defaults`.")
                merged = part.content | merged
        elif name in own:
            raise key.error(f"{shown(name)}: given twice, first at {own[name].place}. Remove one.")
        else:
            own[name] = replace(value, place=key.place)
    return merged | own


def _tidy(text: str, source: str) -> str:
    """Tabs and no-break spaces become spaces, except for a tab whose width would decide the meaning."""
    lines = text.replace("\u00a0", " ").replace("\u200b", "").split("\n")
    for number, line in enumerate(lines, 1):
        if re.match(r" *\t[ \t]*[^\s#]", line):
            raise InputError(f"{source}:{number}: a tab is used for indentation. Indent with spaces.")
    return "\n".join(lines).replace("\t", " ")


def parse(text: str, source: str) -> Node:
    text = _tidy(text, source)
    try:
        root = _Builder(text, source).document()
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{source}:{line}: has a control character. Save the file as plain text.") from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if mark is None or mark.index >= len(text) or "simple key" in (error.context or ""):
            mark = error.context_mark or mark
        raise InputError(
            f"{source}:{mark.line + 1 if mark else 1}: not valid YAML: {error.problem}. "
            "Check the indentation and the brackets, "
            "and put quotes around text that has one of : { } [ ] , & * ! % @ #"
        ) from None
    except (ValueError, OverflowError):  # PyYAML, on an escape such as "\UFFFFFFFF"
        raise InputError(
            f"{source}: a backslash in double quotes begins no character. Use single quotes."
        ) from None
    if root is None:
        raise InputError(f"{source}:1: the file is empty. `lbic config smoke` prints one to start from.")
    return root


def from_python(value: Any, place: str = "config", depth: int = 0) -> Node:
    """The tree that this value's YAML would give. A function or a task stays as it is, in `Node.held`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return Node(str(value), place, quoted=True)
    if value is None or isinstance(value, bool):
        return Node({None: "null", True: "true", False: "false"}[value], place)
    if isinstance(value, numbers.Real):
        text = repr(value if isinstance(value, int) else float(value))
        return Node(NOT_FINITE.get(text, text), place)
    if not isinstance(value, Mapping | list | tuple | range | set | frozenset):
        return Node(str(getattr(value, "__name__", type(value).__name__)), place, quoted=True, held=value)
    if depth >= MAX_DEPTH:
        raise InputError(f"{shown(place)}: nested more than {MAX_DEPTH} levels deep. Flatten it.")
    return _python_collection(value, place, depth + 1)


def _python_collection(value: Any, place: str, depth: int) -> Node:
    if isinstance(value, set | frozenset):
        value = sorted(value, key=repr)
    is_mapping = isinstance(value, Mapping)
    items, count = {}, 0
    for key, item in value.items() if is_mapping else enumerate(value):
        node = items[str(key)] = from_python(item, f"{place}[{shown(repr(key))}]", depth)
        count += node.size
        if count > 2 * MAX_VALUES:  # room for the longest list of tasks, and as much beside it
            raise InputError(f"{place}: more than {2 * MAX_VALUES:,} values. Use ranges or sweeps.")
    return Node(items if is_mapping else list(items.values()), place, size=count + 1)
