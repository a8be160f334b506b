"""The state of a search as plain values that JSON can hold. Arrays keep every bit.

The names here are part of the format of saved optimisers.
"""

import base64
import zlib
from typing import Any

import numpy as np

from .search import Search

CARRIED = {
    "distribution": ("mean", "scaling", "covariance", "factor", "path_sigma", "path_c", "stds", "scalars"),
    "penalty": ("weights", "slopes", "scalars"),
    "history": ("recent_best", "long_best", "long_median", "anchor", "scalars"),
    "population": ("z", "y", "x"),
}


def encode(array: Any) -> str:
    """Little-endian doubles, compressed, in Base64."""
    return base64.b64encode(zlib.compress(np.asarray(array, "<f8").tobytes(), 1)).decode()


def decode(text: str, size: int) -> Any:
    reader = zlib.decompressobj()
    data = reader.decompress(base64.b64decode(text, validate=True), 8 * size + 1)
    if len(data) != 8 * size or not reader.eof:
        raise ValueError("an array has the wrong size")
    return np.frombuffer(data, "<f8").astype(float)


def _arrays(search: Search) -> dict[str, Any]:
    """A record's fields count as arrays of one number."""
    found = {"points": search.state.points}
    for group, names in CARRIED.items():
        for name in names:
            array = getattr(getattr(search.state, group), name)
            parts = (
                {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}
            )
            found |= {f"{group}.{key}": part for key, part in parts.items()}
    return found


def snapshot(search: Search) -> dict[str, Any]:
    generator = dict(search.state.rng.bit_generator.state)
    generator["state"] = {key: hex(value) for key, value in generator["state"].items()}  # 128 bits each
    return {"generator": generator} | {name: encode(array) for name, array in _arrays(search).items()}


def restore(search: Search, saved: dict[str, Any]) -> None:
    """Overwrite a search that has the same space, options and population size."""
    for name, array in _arrays(search).items():
        values = decode(saved[name], array.size).reshape(array.shape)
        if array.dtype.kind == "i" and not 0 <= values[0] < 2**53:
            raise ValueError(f"{name} is out of range")
        array[...] = values
    history = search.state.history
    if history.scalars[0]["long_count"] > len(history.long_best):  # kernels don't check their indices
        raise ValueError("history.long_count is out of range")
    words = {key: int(value, 16) for key, value in saved["generator"]["state"].items()}
    search.state.rng.bit_generator.state = saved["generator"] | {"state": words}
