"""The named scenarios, and finding a scenario by name, file or dict."""

import functools
import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path

from aoi_gym.checks import one_of
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.specs import Spec, without_repeats
from aoi_gym.text import read_text

AnyScenario = Scenario | MarkovScenario
ScenarioLike = AnyScenario | str | os.PathLike[str] | Mapping[str, object]


def _lognormal_link(forward_sigma: float, backward_sigma: float, loss: float) -> Spec:
    return {
        "forward": {"kind": "lognormal", "sigma": forward_sigma},
        "backward": {"kind": "lognormal", "sigma": backward_sigma},
        "loss": loss,
        "penalty": {"kind": "linear", "slope": 2},
    }


_NAMED: dict[str, Spec] = {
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


def _uniform(low: float, high: float) -> Spec:
    return {"kind": "uniform", "low": low, "high": high}


def _constant(value: float) -> Spec:
    return {"kind": "constant", "value": value}


_QUICK = _uniform(0.25, 0.75)
_AGE = {"kind": "linear", "slope": 1}
_NAMED_MARKOV: dict[str, Spec] = {
    "outages": {
        "states": [
            {"forward": _QUICK, "backward": _QUICK, "loss": 0.02},
            {"forward": _QUICK, "backward": _QUICK, "loss": 1},
        ],
        "rates": [[0, 0.01], [0.0625, 0]],
        "penalty": _AGE,
        "max_rate": 0.1,
    },
    "handover": {
        "states": [
            {"forward": _QUICK, "backward": _constant(0.5)},
            {"forward": _uniform(1, 1.5), "backward": _constant(0.5)},
            {"forward": _uniform(20, 40), "backward": _constant(0.5), "loss": 0.1},
        ],
        "rates": [[0, 0.03, 0], [0, 0, 0.3], [0.5, 0, 0]],
        "penalty": _AGE,
    },
    "fading": {
        "states": [
            {"forward": _QUICK, "backward": _QUICK, "loss": 0.05},
            {"forward": _uniform(0.5, 1.5), "backward": _QUICK, "loss": 0.8},
        ],
        "rates": [[0, 0.02], [0.02, 0]],
        "penalty": {"kind": "staircase", "edges": [10], "levels": [0, 1]},
        "max_rate": 0.3,
    },
    "congestion": {
        "states": [
            {"forward": _QUICK, "backward": _constant(0.25), "loss": 0.05},
            {"forward": _uniform(10, 30), "backward": _constant(0.25), "loss": 0.3},
        ],
        "transitions": [[0.95, 0.05], [0.5, 0.5]],
        "penalty": _AGE,
    },
}

SCENARIOS = tuple(_NAMED)
MARKOV_SCENARIOS = tuple(_NAMED_MARKOV)


def load_scenario(source: ScenarioLike = "default", **overrides: object) -> AnyScenario:
    """The scenario with this name, in this TOML or JSON file or in this dict, with fields overridden.

    A file or dict with `states` is a `MarkovScenario`.
    """
    if isinstance(source, AnyScenario):
        return source.replace(**overrides)
    if isinstance(source, Mapping):
        return _from_dict(source, overrides)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"a scenario is a name, a file, a dict or a Scenario, got {source!r}")
    path, names = Path(source), SCENARIOS + MARKOV_SCENARIOS
    # Only the i.i.d. names outrank a file of the same name, so that no user's file is shadowed by a new one.
    if source in SCENARIOS or not (path.suffix or path.is_file() or len(path.parts) > 1):
        return _named(one_of("scenario", str(source), names)).replace(**overrides)
    text = read_text(path)
    try:
        return _from_dict(_parse(text, path), overrides)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def load_iid_scenario(source: ScenarioLike = "default", **overrides: object) -> Scenario:
    """`load_scenario`, for what only works on a link without memory."""
    scenario = load_scenario(source, **overrides)
    if isinstance(scenario, MarkovScenario):
        name = repr(os.fspath(source)) if isinstance(source, str | os.PathLike) else "this scenario"
        raise ValueError(
            f"{name} is a Markov link, but independent delays and losses are needed here: "
            "use a scenario without `states`, such as 'default'"
        )
    return scenario


@functools.cache
def _named(name: str) -> AnyScenario:
    return _from_dict((_NAMED | _NAMED_MARKOV)[name], {})


def _from_dict(fields: Mapping[str, object], overrides: Mapping[str, object]) -> AnyScenario:
    if {"states", "rates", "transitions"} & fields.keys():
        return MarkovScenario.from_dict({**fields, **overrides})
    return Scenario.from_dict({**fields, **overrides})


def _parse(text: str, path: Path) -> Spec:
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        fields = json.loads(text, object_pairs_hook=without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(fields, dict):
        raise ValueError("expected one object with the keys forward, backward, loss and penalty")
    return fields
