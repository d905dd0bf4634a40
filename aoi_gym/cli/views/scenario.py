"""A scenario in the shorthand that `--forward` and the other flags take."""

from collections.abc import Mapping
from typing import Any

_LONGEST = 60  # characters of one field; a fit to a log lists every delay


def in_shorthand(fields: Mapping[str, Any]) -> str:
    shown = {name: _short(value) for name, value in fields.items() if name not in ("version", "states")}
    return "  ".join(
        f"{name} {text[:_LONGEST]}{'…' * (len(text) > _LONGEST)}" for name, text in shown.items()
    )


def _short(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_short, value))}]"
    if not isinstance(value, dict):
        return f"{value:g}"
    if "kind" not in value:
        return ",".join(map(_short, value.values()))
    given = {name: each for name, each in value.items() if name not in ("kind", "shift") and each is not None}
    values = [*map(_short, given.values()), *([f"shift={value['shift']:g}"] if "shift" in value else [])]
    return f"{value['kind']}:{','.join(values)}".rstrip(":")
