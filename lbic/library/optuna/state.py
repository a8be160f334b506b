"""What a search keeps in its study. Only the trial whose turn it is reads or writes the state."""

import base64
import json
import secrets
import zlib
from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial
from pydantic import BaseModel, Field

from .private import set_attribute, study_attributes

STATE, ROW, NOTE = "lbic:state", "lbic:row", "lbic:note"
FORMAT_VERSION = 2
PART_SIZE = 60_000  # MySQL and MariaDB hold 65,535 bytes in an attribute


class DamagedState(Exception):
    """The search must begin anew. Its trials are whole."""


def attempts(trial: FrozenTrial) -> list[int]:
    """Its number, and then those of the stale trials that it retries."""
    return [trial.number, *trial.system_attrs.get("retry_history", ())]


def _new_id() -> str:
    return secrets.token_hex(8)


class StudyState(BaseModel):
    """A search at one moment. Its `id` is new each time, and the trials that drew on it note that."""

    format_version: int = FORMAT_VERSION
    id: str | None = Field(default_factory=_new_id)
    space: dict[str, str]
    generation: tuple[int, int]  # the number of the search, and of its generation or step
    optimizer: dict[str, Any]
    points: list[list[float]] = []  # the generation's rows
    # For a method that takes points one at a time:
    constraints: list[str] = []
    horizon: int = 0  # the trials below this number have been observed, but for those that are awaited
    awaited: dict[int, dict[str, Any] | None] = {}  # with the codes that they were given

    @property
    def method(self) -> str:
        return self.optimizer.get("method", "lbic")

    def note_of(self, trial: FrozenTrial) -> dict[str, Any] | None:
        """The note of a trial that drew on this state, or of its retry. A copy's doesn't count."""
        note = trial.system_attrs.get(NOTE)
        if note is None or note["state"] != self.id:
            return None
        return note if note["trial"] in attempts(trial) else None


def read_state(study: Study) -> StudyState | None:
    attributes = study_attributes(study)
    if STATE not in attributes:
        return None
    try:
        saved = attributes[STATE]
        version = saved.get("format_version", 1)
        if version <= FORMAT_VERSION:
            if "parts" in saved:
                text = "".join(attributes[key] for key in saved["parts"])
                saved = json.loads(zlib.decompress(base64.b64decode(text)))
            return StudyState.model_validate({"id": None} | saved)
    except (AttributeError, LookupError, TypeError, ValueError, zlib.error) as error:
        raise DamagedState(type(error).__name__) from None
    raise newer_format(f"study {study.study_name!r}", version)


def newer_format(what: str, version: int) -> ValueError:
    return ValueError(
        f"{what} is in format version {version}, but this lbic reads up to {FORMAT_VERSION}. Upgrade lbic"
    )


def write_state(study: Study, state: StudyState) -> None:
    """A large state goes in parts, beside those of the last one, which stays whole until the last write."""
    saved = state.model_dump(mode="json", exclude={"optimizer"}) | {"optimizer": state.optimizer}
    text = json.dumps(saved)
    if len(text) > PART_SIZE:
        last = study_attributes(study).get(STATE)
        side = "b" if isinstance(last, dict) and f"{STATE}:a:0" in last.get("parts", ()) else "a"
        packed = base64.b64encode(zlib.compress(text.encode(), 1)).decode()
        starts = range(0, len(packed), PART_SIZE)
        parts = {f"{STATE}:{side}:{i}": packed[start : start + PART_SIZE] for i, start in enumerate(starts)}
        for key, part in parts.items():
            set_attribute(study, key, part)
        saved = {key: saved[key] for key in ("format_version", "id", "generation")} | {"parts": list(parts)}
    set_attribute(study, STATE, saved)
