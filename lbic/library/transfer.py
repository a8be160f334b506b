"""Taking the user's function to a fresh process, so that it does there what it does here."""

import gc
import io
import pickle
import random
import sys
import types
import zlib
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

PLAIN_DATA = (types.NoneType, int, float, str, tuple, list, dict, np.ndarray)


def _is_users(module: types.ModuleType) -> bool:
    """Neither installed nor the script itself."""
    top, file = module.__name__.partition(".")[0], vars(module).get("__file__") or ""
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    known = top in sys.stdlib_module_names or top in ("lbic", "__main__", "__mp_main__")
    return file.endswith(".py") and not installed and not known


class _Pickler(cloudpickle.Pickler):
    """Notes the script's functions and classes, which it copies, and the user's modules, which it names."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.from_script: dict[str, Any] = {}
        self.modules: set[str] = set()

    def reducer_override(self, item: Any) -> Any:
        reduced, module = super().reducer_override(item), item
        if callable(item):
            home, name = getattr(item, "__module__", ""), getattr(item, "__qualname__", "")
            if home == "__main__" and vars(sys.modules[home]).get(name) is item:
                self.from_script[name] = item
            module = sys.modules.get(home) if reduced is NotImplemented else None
        if isinstance(module, types.ModuleType) and _is_users(module):
            self.modules.add(module.__name__)
        return reduced


def _state_of(name: str) -> tuple[int, set[str]]:
    """A checksum of a module's globals and its classes' attributes, and the user's modules among them."""
    __import__(name)
    module = sys.modules[name]
    if getattr(module.__spec__, "_initializing", False):
        raise pickle.PicklingError(f"importing {name} starts the search")
    state = {key: value for key, value in vars(module).items() if not key.startswith("__")}
    for key, value in list(state.items()):
        if isinstance(value, types.ModuleType) and value.__name__ == f"{name}.{key}":
            del state[key]  # a package has just the modules that were imported so far
        elif isinstance(value, type) and value.__module__ == name:
            attributes = [item for item in vars(value).items() if not item[0].startswith("_")]
            state[f"{key}."] = [item for item in attributes if isinstance(item[1], PLAIN_DATA)]
    pickler = _Pickler(file := io.BytesIO())
    pickler.dump(state)
    return zlib.crc32(file.getbuffer()), pickler.modules


def pack(function: Any, check_modules: bool) -> bytes:
    """A fresh process imports the user's modules anew, and so lacks what the script has set in them.

    With `check_modules`, `unpack` notices that and raises.
    """
    pickler = _Pickler(file := io.BytesIO())
    pickler.dump(function)
    checksums: dict[str, int] = {}
    waiting = set(pickler.modules) if check_modules else set()
    while waiting:
        name = waiting.pop()
        checksums[name], reached = _state_of(name)
        waiting |= reached - checksums.keys()
    pickler.dump((dict(pickler.from_script), checksums))
    return file.getvalue()


def unpack(packed: bytes) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    function = unpickler.load()
    from_script, checksums = unpickler.load()
    for name, checksum in checksums.items():
        if _state_of(name)[0] != checksum:
            raise pickle.UnpicklingError(f"the module {name} has changed since it was imported")
    vars(sys.modules["__main__"]).update(from_script)  # so that the function can pickle them in its turn
    return function


def generators() -> list[Any]:
    """All of NumPy's and Python's random generators in this process.

    With scikit-learn, the user's own RandomStates are left out: it copies one for each fit, precisely to
    get the same numbers each time.
    """
    kinds: tuple[type, ...] = (np.random.Generator, random.Random)
    kinds += () if "sklearn" in sys.modules else (np.random.RandomState,)
    return [item for item in gc.get_objects() if issubclass(type(item), kinds)] + [np.random]


def reseed(copied: list[Any]) -> None:
    """Or each process would draw the same numbers from its copy of a generator."""
    for generator in copied:
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)().state
        else:
            generator.seed()
