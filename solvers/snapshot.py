"""The state of a search as plain values that JSON can hold. Arrays keep every bit.

The names here are part of the format of saved optimisers.
"""

import base64
import operator
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from .line_search import TRIES
from .parameters import default_popsize
from .plus import Plus, Progress
from .plus_search import PlusSearch
from .restarts import Restarts
from .search import Search


def _paths(*arrays: str, **groups: str) -> list[str]:
    return [*arrays, *(f"{group}.{name}" for group, names in groups.items() for name in names.split())]


HISTORY = "recent_best long_best long_median anchor scalars"
CARRIED = {
    Search: _paths(
        "points",
        distribution="mean scaling covariance factor path_sigma path_c stds scalars",
        penalty="weights slopes scalars",
        history=HISTORY,
        population="z y x",
    ),
    PlusSearch: _paths(
        "points",
        "normals",
        "steps",
        chain="mean factor",
        whitened="covariance path_sigma path_c scalars",
        history=HISTORY,
        best="x values",
    ),
}
_PROGRESS = TypeAdapter(Progress)


def encode(array: Any) -> str:
    """Little-endian doubles, compressed, in Base64."""
    return base64.b64encode(zlib.compress(np.asarray(array, "<f8").tobytes(), 1)).decode()


def decode(text: str, size: int) -> Any:
    reader = zlib.decompressobj()
    data = reader.decompress(base64.b64decode(text, validate=True), 8 * size + 1)
    if len(data) != 8 * size or not reader.eof:
        raise ValueError("an array has the wrong size")
    return np.frombuffer(data, "<f8").astype(float)


def _arrays(search: Search | PlusSearch) -> dict[str, Any]:
    """A record's fields count as arrays of one number."""
    found: dict[str, Any] = {}
    for path in CARRIED[type(search)]:
        array = operator.attrgetter(path)(search.state)
        group = path.split(".")[0]
        fields = array.dtype.names
        found |= {f"{group}.{field}": array[field] for field in fields} if fields else {path: array}
    return found


def snapshot(core: Restarts[Search] | Plus) -> dict[str, Any]:
    generator = dict(core.rng.bit_generator.state)
    generator["state"] = {key: hex(value) for key, value in generator["state"].items()}  # 128 bits each
    saved: dict[str, Any] = {"generator": generator}
    saved |= {name: encode(array) for name, array in _arrays(core.search).items()}
    if isinstance(core, Plus):
        saved |= {"progress": asdict(core.progress), "line_size": core.popsize if core.progress.ended else 0}
        saved["line"] = encode(core.points if core.progress.ended else [])
    return saved


def _restore_schedule(core: Plus, saved: dict[str, Any]) -> None:
    n = core.space.dimension
    core.progress = _PROGRESS.validate_python(saved["progress"])
    if not 4 <= core.progress.popsize <= core.options.ceiling(default_popsize(n)):
        raise ValueError("progress.popsize is out of range")
    core.begin(core.best.x)
    if core.progress.ended:
        if not 0 < saved["line_size"] <= 2 * TRIES:
            raise ValueError("line_size is out of range")
        core.points = decode(saved["line"], saved["line_size"] * n).reshape(-1, n)


def restore(core: Restarts[Search] | Plus, saved: dict[str, Any]) -> None:
    """Overwrite a core that has the same space, options and reasons."""
    if isinstance(core, Plus):
        _restore_schedule(core, saved)
    for name, array in _arrays(core.search).items():
        values = decode(saved[name], array.size).reshape(array.shape)
        if array.dtype.kind == "i" and not 0 <= values[0] < 2**53:
            raise ValueError(f"{name} is out of range")
        array[...] = values
    history = core.search.state.history
    if history.scalars[0]["long_count"] > len(history.long_best):  # kernels don't check their indices
        raise ValueError("history.long_count is out of range")
    words = {key: int(value, 16) for key, value in saved["generator"]["state"].items()}
    core.rng.bit_generator.state = saved["generator"] | {"state": words}
