"""The named scenarios, and finding a scenario by name, file or dict."""

import functools
import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aoi_gym.model.checks import one_of
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.text import read_text

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def _lognormal_link(forward_sigma: float, backward_sigma: float, loss: float) -> dict[str, Any]:
    return {
        "forward": {"kind": "lognormal", "sigma": forward_sigma},
        "backward": {"kind": "lognormal", "sigma": backward_sigma},
        "loss": loss,
        "penalty": {"kind": "linear", "slope": 2},
    }


_NAMED: dict[str, dict[str, Any]] = {
    "default": _lognormal_link(1.5, 1.5, 0.2),
    "paper": _lognormal_link(1.5, 1.5, 0.8),
    "heavy-forward": _lognormal_link(2.3, 1.5, 0.8),
    "heavy-backward": _lognormal_link(1.5, 2.3, 0.8),
    "rate-limited": _lognormal_link(1.5, 1.5, 0.2) | {"max_rate": 0.04},
    "estimation": _lognormal_link(1.5, 0.5, 0.1) | {"penalty": {"kind": "ou", "theta": 0.01, "sigma": 1}},
    "staircase": {
        "forward": {"kind": "discrete", "values": [1, 15], "probs": [0.9, 0.1]},
        "backward": {"kind": "discrete", "values": [0, 2], "probs": [0.5, 0.5]},
        "loss": 0.2,
        "penalty": {"kind": "staircase", "edges": [6, 12, 25], "levels": [0, 1, 3, 10]},
    },
    "constant": {
        "forward": {"kind": "constant", "value": 2},
        "backward": {"kind": "constant", "value": 1},
        "loss": 0.3,
        "penalty": {"kind": "power", "exponent": 2},
    },
}

SCENARIOS = tuple(_NAMED)


def load_scenario(source: ScenarioLike = "default", **overrides: Any) -> Scenario:
    """The scenario with this name, in this TOML or JSON file or in this dict, with fields overridden."""
    if isinstance(source, Scenario):
        return source.replace(**overrides)
    if isinstance(source, Mapping):
        return Scenario.from_dict({**source, **overrides})
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"a scenario is a name, a file, a dict or a Scenario, got {source!r}")
    path = Path(source)
    if source in SCENARIOS or not (path.suffix or path.is_file() or len(path.parts) > 1):
        return _named(one_of("scenario", str(source), SCENARIOS)).replace(**overrides)
    text = read_text(path)
    try:
        return Scenario.from_dict(_parse(text, path) | overrides)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@functools.cache
def _named(name: str) -> Scenario:
    return Scenario.from_dict(_NAMED[name])


def _parse(text: str, path: Path) -> dict[str, Any]:
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        fields = json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(fields, dict):
        raise ValueError("expected one object with the keys forward, backward, loss and penalty")
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f"the key {max(keys, key=keys.count)!r} is given twice; keep one")
    return dict(pairs)
