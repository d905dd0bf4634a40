"""A flag for each of the learners' settings."""

import argparse
from typing import Any

from aoi_gym.train.job import DEFAULT_STEPS, MARKOV_STEPS
from aoi_gym.train.settings import MEANINGS, SettingOptions

_TYPES: dict[str, dict[str, Any]] = {
    "net_arch": {"type": int, "nargs": "+", "metavar": "WIDTH"},
    "activation_fn": {"metavar": "NAME"},
}


def add_learning(parser: argparse.ArgumentParser) -> None:
    iid, markov = (
        ", ".join(f"{name} {steps:,}" for name, steps in each.items())
        for each in (DEFAULT_STEPS, MARKOV_STEPS)
    )
    parser.add_argument(
        "--steps",
        type=int,
        help=f"the most environment steps of a run (default: {iid}; Markov links: {markov})",
    )
    parser.add_argument(
        "--hide-state", action="store_true", help="hide a Markov link's state from the learner"
    )
    group = parser.add_argument_group(
        "the learner's settings", "The manual has the defaults, and run.json all that were used."
    )
    for name, meaning in MEANINGS.items():
        is_whole = SettingOptions.__annotations__[name] is int
        kind = _TYPES.get(
            name, {"type": int, "metavar": "N"} if is_whole else {"type": float, "metavar": "X"}
        )
        group.add_argument(f"--{name.replace('_', '-')}", help=meaning, **kind)


def changes_of(args: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in MEANINGS if (value := getattr(args, name)) is not None}
