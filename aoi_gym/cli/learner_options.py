"""A flag for each of the learners' settings."""

import argparse
from typing import Any

from aoi_gym.problems.catalogue import kinds
from aoi_gym.train.settings import SETTINGS

_FLAG_TYPES: dict[type, dict[str, Any]] = {  # by the type of a setting's default
    int: {"type": int, "metavar": "N"},
    tuple: {"type": int, "nargs": "+", "metavar": "WIDTH"},
    str: {"metavar": "NAME"},
}


def add_learning(parser: argparse.ArgumentParser) -> None:
    budgets = ". ".join(
        f"{kind.title}: {', '.join(f'{name} {steps:,}' for name, steps in kind.defaults.steps.items())}"
        for kind in kinds()
    )
    parser.add_argument(
        "--steps",
        type=int,
        help=f"the most environment steps of a run, with its trial; under 4,096 the trial is partly "
        f"extra. {budgets}",
    )
    parser.add_argument(
        "--hide-state", action="store_true", help="hide a Markov link's state from the learner"
    )
    parser.add_argument(
        "--max-wait", type=float, metavar="TIME", help="the longest wait (default: from a short trial)"
    )
    group = parser.add_argument_group(
        "the learner's settings", "The manual has the defaults, and run.json all that were used."
    )
    for name, (meaning, _, defaults) in SETTINGS.items():
        form = _FLAG_TYPES.get(type(next(iter(defaults.values()))), {"type": float, "metavar": "X"})
        whose = f"{next(iter(defaults))}: " * (len(defaults) == 1)
        group.add_argument(f"--{name.replace('_', '-')}", help=whose + meaning, **form)


def changes_of(args: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in SETTINGS if (value := getattr(args, name)) is not None}
