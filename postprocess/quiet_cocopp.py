"""cocopp, imported without its attempts to reach the network, and made to read every instance."""

import atexit
import contextlib
import io
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from unittest import mock

import numpy as np


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        yield


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """cocopp's bootstrap draws from NumPy's global generator."""
    state = np.random.get_state()
    np.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(state)


# Offline, cocopp writes empty lists of archives to its cache. They must not end up in the user's.
_cache = tempfile.mkdtemp(prefix="lbic-cocopp-")
atexit.register(shutil.rmtree, _cache, ignore_errors=True)
with (
    quiet(),
    mock.patch("urllib.request.urlretrieve", side_effect=OSError("offline")),
    mock.patch("platformdirs.user_cache_dir", return_value=_cache),
):
    import cocopp

# By default cocopp silently drops bbob-mixint instances above 15.
cocopp.testbedsettings.GECCOBBOBMixintTestbed.settings["instancesOfInterest"] = None
