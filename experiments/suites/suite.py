"""Where `INSTANCES` was."""

from .info import INSTANCES as INSTANCES
