"""Change one number of a scenario, named by its place in the scenario's file, such as `forward.sigma`."""

import re
from collections.abc import Iterator
from typing import Any

from aoi_gym.checks import labelled, one_of
from aoi_gym.problems.catalogue import load_scenario
from aoi_gym.problems.scenario import BaseScenario, fields_of
from aoi_gym.specs import Spec

_SUM_TO_ONE = ("probs", "weights", "transitions")
_MOST_LISTED = 60  # numbers in an error; a fit to a log has thousands


def full_name(scenario: BaseScenario, name: str) -> str:
    """The parts at its start may be left out where that is not ambiguous, and so may a constant's `value`."""
    wanted = re.sub(r"\[(\d+)\]", r".\1", name.strip()).replace("-", "_")
    known = list(_numbers(_with_defaults(scenario), ""))
    for fits in (wanted.__eq__, lambda each: f".{each}".endswith((f".{wanted}", f".{wanted}.value"))):
        if len(found := list(filter(fits, known))) == 1:
            return found[0]
    if found:
        raise ValueError(f"{name!r} could be {' or '.join(found)}: write one of those")
    return one_of("parameter", wanted, sorted(known, key=lambda each: each.count("."))[:_MOST_LISTED])


def varied(scenario: BaseScenario, name: str, value: float) -> BaseScenario:
    """`name` is a full one. Probabilities that must sum to 1 with it keep their proportions."""
    fields, keys = _with_defaults(scenario), name.split(".")
    *parents, last = (int(key) if key.isdecimal() else key for key in keys)
    holder: Any = fields
    for key in parents:
        holder = holder[key]
    if isinstance(last, int) and not set(_SUM_TO_ONE).isdisjoint(keys[-3:-1]) and len(holder) > 1:
        rest = sum(holder) - holder[last]
        holder[:] = [(1 - value) * (each / rest if rest else 1 / (len(holder) - 1)) for each in holder]
    holder[last] = value
    return labelled(f"at {name} = {value:g}", lambda: load_scenario(fields))


def _with_defaults(scenario: BaseScenario) -> Spec:
    """Its plain form, with the numbers that a file leaves out."""
    fields = scenario.to_dict()
    del fields["version"]
    for link in fields.get("states", [fields]):
        for delay in (link[way] for way in ("forward", "backward") if way in link):
            delay.setdefault("shift", 0.0)
    return fields | {name: None for name in fields_of(scenario).keys() & {"max_rate"} if name not in fields}


def _numbers(part: object, name: str) -> Iterator[str]:
    if isinstance(part, dict | list):
        for key, each in part.items() if isinstance(part, dict) else enumerate(part):
            yield from _numbers(each, f"{name}.{key}".lstrip("."))
    elif isinstance(part, int | float) or name == "max_rate":
        yield name
