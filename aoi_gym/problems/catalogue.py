"""Find a scenario by name, file or dict, and the kind of problem that it is."""

import functools
import json
import os
import pkgutil
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path

from aoi_gym.checks import one_of
from aoi_gym.problems.independent.kind import SCENARIOS
from aoi_gym.problems.independent.random_scenarios import random_scenario
from aoi_gym.problems.kind import Kind
from aoi_gym.problems.registry import ENTRIES
from aoi_gym.problems.scenario import BaseScenario, fields_of
from aoi_gym.specs import Spec, without_repeats
from aoi_gym.text import read_text

ScenarioLike = BaseScenario | str | os.PathLike[str] | Mapping[str, object]


class _LeftOut(str):
    """Equal to "default", but tells a scenario that was left out from one that was named."""


LEFT_OUT = _LeftOut("default")


def kind_named(name: str) -> Kind:
    return pkgutil.resolve_name(ENTRIES[one_of("kind of problem", name, ENTRIES)].location)


def kinds() -> Iterator[Kind]:
    """The paper's comes first, and each is imported only when it is reached."""
    return map(kind_named, ENTRIES)


def kind_of(scenario: BaseScenario) -> Kind:
    return kind_named(scenario.kind)


def is_name(source: str | os.PathLike[str]) -> bool:
    """Only the first release's names outrank a file of the same name, so no new name hides a user's file."""
    path = Path(source)
    return source in SCENARIOS or not (path.suffix or path.is_file() or len(path.parts) > 1)


def load_scenario(source: ScenarioLike = "default", **overrides: object) -> BaseScenario:
    """The scenario with this name, in this TOML or JSON file or in this dict, with fields overridden.

    The name `random:7` is `random_scenario(7)`. A file or dict with `states` is a `MarkovScenario`, and
    one with `battery` a `BatteryScenario`.
    """
    if isinstance(source, BaseScenario):
        return _changed(source, overrides)
    if isinstance(source, Mapping):
        return _from_dict(source, overrides)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"a scenario is a name, a file, a dict or a Scenario, got {source!r}")
    if is_name(source):
        return _changed(_named(str(source)), overrides)
    text = read_text(path := Path(source))
    try:
        return _from_dict(_parse(text, path), overrides)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@functools.cache
def _named(name: str) -> BaseScenario:
    if name.startswith("random:"):
        if not (seed := name.removeprefix("random:")).isdecimal():
            raise ValueError(f"random:SEED takes a whole number from 0, such as random:7, got {name!r}")
        return random_scenario(int(seed))
    if not any(name in kind.named for kind in kinds()):
        one_of("scenario", name, [known for kind in kinds() for known in kind.named] + ["random:SEED"])
    return next(kind.scenario.from_dict(kind.named[name]) for kind in kinds() if name in kind.named)


def kind_flags() -> dict[str, tuple[str, str]]:
    return {name: flag for kind in kinds() for name, flag in kind.flags.items()}


def _changed(scenario: BaseScenario, overrides: Mapping[str, object]) -> BaseScenario:
    if overrides.keys() - (fields := fields_of(scenario)).keys():  # they may make it another kind
        return _from_dict({name: value for name, value in fields.items() if value is not None}, overrides)
    return scenario.replace(**overrides)


def _from_dict(fields: Mapping[str, object], overrides: Mapping[str, object]) -> BaseScenario:
    given = {**fields, **overrides}
    marked = {
        next(key for key in kind.keys if key in given): kind for kind in kinds() if given.keys() & kind.keys
    }
    if len(marked) > 1:
        raise ValueError(
            f"{' and '.join(marked)} belong to different kinds of problem: give only one of them"
        )
    return next(iter(marked.values()), next(kinds())).scenario.from_dict(given)


def _parse(text: str, path: Path) -> Spec:
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        fields = json.loads(text, object_pairs_hook=without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(fields, dict):
        raise ValueError("expected one object with the keys forward, backward, loss and penalty")
    return fields
