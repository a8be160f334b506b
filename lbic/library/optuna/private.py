"""Every use of Optuna's private names. Its own samplers use the same ones, as it has no public way.

`pyproject.toml` allows only the major versions of Optuna that these are tested with.
"""

import time
from typing import Any

import optuna
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.exceptions import StorageInternalError
from optuna.trial import FrozenTrial

RETRY_PAUSES = (0.1, 0.5, 2.0)  # seconds


def _private(owner: Any, name: str) -> Any:
    if not hasattr(owner, name):
        raise RuntimeError(
            f"LBICSampler needs {type(owner).__name__}.{name}, which Optuna {optuna.__version__} lacks. "
            'Upgrade lbic, or install another Optuna: pip install "optuna>=4,<6"'
        )
    return getattr(owner, name)


def whole(study: Study) -> Study:
    """With `HyperbandPruner`, a sampler is given a view that holds the trials of one bracket only."""
    return getattr(study, "_study", study)


def cached_trials(study: Study) -> list[FrozenTrial]:
    """As they were read for this trial. The public `get_trials` would ask the database for each parameter."""
    return _private(whole(study), "_get_trials")(deepcopy=False, use_cache=True)


def contains(distribution: BaseDistribution, internal: float) -> bool:
    """By the very rule by which a trial takes or refuses a sampler's value."""
    return _private(distribution, "_contains")(internal)


def study_attributes(study: Study) -> dict[str, Any]:
    return _private(_private(study, "_storage"), "get_study_system_attrs")(_private(study, "_study_id"))


def set_attribute(study: Study, key: str, value: Any, trial: FrozenTrial | None = None) -> None:
    """Of the study, or of a trial. A database may ask to try again, after a deadlock or when it is busy."""
    owner, kind = (study, "study") if trial is None else (trial, "trial")
    write = _private(_private(study, "_storage"), f"set_{kind}_system_attr")
    for pause in (*RETRY_PAUSES, None):
        try:
            return write(_private(owner, f"_{kind}_id"), key, value)
        except StorageInternalError:
            if pause is None:
                raise
            time.sleep(pause)
