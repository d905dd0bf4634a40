"""A scenario in the shorthand that `--forward` and the other flags take."""

from collections.abc import Mapping
from typing import Any

from aoi_gym.specs import shorthand

_LONGEST = 200  # characters of one field; a fit to a log lists every delay


def in_shorthand(fields: Mapping[str, Any]) -> str:
    shown = {name: shorthand(value) for name, value in fields.items() if name not in ("version", "states")}
    return "  ".join(
        f"{name} {text if len(text) <= _LONGEST else '(too long to show)'}" for name, text in shown.items()
    )
