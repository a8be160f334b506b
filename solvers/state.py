"""The one codec for saved state: to values that JSON can hold, and back with every bit.

A class lists the attributes that make up its state. To restore it, a new object is built in the usual way,
and those attributes are overwritten. Their blank values say which types and shapes to expect, so loading
runs no code, and a damaged state can't give a kernel an array of the wrong size.

`library/migration.py` brings the states of earlier releases into today's form.
"""

import base64
import dataclasses
import functools
import json
import math
import zlib
from collections import OrderedDict
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import TypeAdapter

MAX_FILE_SIZE = 2**31  # bytes
MAX_NUMBERS = 2**27  # in an array that grows
# What restoring a damaged state may raise.
DAMAGE = (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError, zlib.error)


class Stateful:
    """A part of a search that can be saved.

    A subclass overrides `restore` to build the parts that a new object lacks before they are overwritten,
    and afterwards to check what was read and to derive the rest.
    """

    # The names of attributes, or of properties that can be set. Without a leading underscore they are the
    # keys of the saved form, so changing one needs a migration. A subclass's add to those of its bases.
    saved: ClassVar[str] = ""

    @classmethod
    def _saved_names(cls) -> list[str]:
        return [name for base in reversed(cls.__mro__) for name in vars(base).get("saved", "").split()]

    def save(self) -> dict[str, Any]:
        return {name.lstrip("_"): dump(getattr(self, name)) for name in self._saved_names()}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in self._saved_names():
            setattr(self, name, load(getattr(self, name), saved[name.lstrip("_")]))


def encode(array: Any) -> str:
    """Little-endian doubles, compressed, in Base64."""
    return base64.b64encode(zlib.compress(np.asarray(array, "<f8").tobytes(), 1)).decode()


def decode(text: str, size: int | None = None) -> Any:
    """A flat array, of this size if one is given."""
    reader = zlib.decompressobj()
    most = MAX_NUMBERS if size is None else size
    data = reader.decompress(base64.b64decode(text, validate=True), 8 * most + 1)
    if not reader.eof or size not in (None, len(data) / 8):
        raise ValueError("an array has the wrong size")
    return np.frombuffer(data, "<f8").astype(float)


def dump(value: Any) -> Any:
    match value:
        case Stateful():
            return value.save()
        case np.ndarray():
            return encode(value)
        case float():
            return float(value) if math.isfinite(value) else repr(float(value))  # JSON has no NaN
        case np.random.Generator():
            state = dict(value.bit_generator.state)
            return state | {"state": {key: hex(word) for key, word in state["state"].items()}}  # 128 bits
        case OrderedDict():
            return {"keys": encode(list(value)), "values": encode(list(value.values()))}
        case tuple() if hasattr(value, "_asdict"):
            return {name: dump(part) for name, part in value._asdict().items()}
        case list() | tuple():
            return [dump(item) for item in value]
        case _ if dataclasses.is_dataclass(value):
            return {field.name: dump(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return value


def load(blank: Any, saved: Any) -> Any:
    """The value that `dump` was given. A `Stateful` or a generator is overwritten in place.

    | blank | takes |
    | --- | --- |
    | an array | one of the same shape. If the blank has no rows, any number of them |
    | a list or a tuple | one value for each of its items. If it has none, any number of plain values |
    | an OrderedDict | one from floats to floats |
    | a dataclass | plain values, or dataclasses of them, as its annotations say |
    | None | any plain value |
    """
    match blank:
        case Stateful():
            blank.restore(saved)
            return blank
        case np.ndarray():
            return _load_array(blank, saved)
        case float():
            return float(saved)
        case np.random.Generator():
            words = {key: int(word, 16) for key, word in saved["state"].items()}
            blank.bit_generator.state = saved | {"state": words}
            return blank
        case OrderedDict():
            return OrderedDict(
                zip(*(decode(saved[part]).tolist() for part in ("keys", "values")), strict=True)
            )
        case tuple() if hasattr(blank, "_asdict"):
            return type(blank)(*(load(part, saved[name]) for name, part in blank._asdict().items()))
        case list() | tuple() if isinstance(saved, list):
            blanks = blank or [None] * len(saved)
            return type(blank)(load(*pair) for pair in zip(blanks, saved, strict=True))
        case _ if dataclasses.is_dataclass(blank):
            return _validator(type(blank)).validate_python(saved)
    if isinstance(saved, list | dict) or not (blank is None or isinstance(saved, type(blank))):
        raise TypeError(f"{saved!r:.100} stands in the place of a value such as {blank!r}")
    return saved


_validator: Any = functools.cache(TypeAdapter)


def _load_array(blank: Any, saved: str) -> Any:
    grows = not len(blank) and all(blank.shape[1:])
    values = decode(saved, None if grows else blank.size)
    if blank.dtype.kind == "i" and not ((values >= 0) & (values < 2**53)).all():
        raise ValueError("a count is out of range")
    return values.reshape((-1, *blank.shape[1:]) if grows else blank.shape).astype(blank.dtype)


def read_json(path: Path) -> Any:
    if path.stat().st_size > MAX_FILE_SIZE:
        raise ValueError(f"it is over the limit of {MAX_FILE_SIZE >> 30} GB for a saved search")
    return json.loads(path.read_bytes())
