"""List the named scenarios."""

import argparse
from collections.abc import Mapping
from typing import Any

from aoi_gym.cli.output import print_json
from aoi_gym.model.catalogue import MARKOV_SCENARIOS, SCENARIOS, load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Give a name to --scenario. With --json, each entry is a scenario file."


def run(args: argparse.Namespace) -> int:
    scenarios = {name: load_scenario(name).to_dict() for name in SCENARIOS + MARKOV_SCENARIOS}
    if args.json:
        print_json(scenarios)
        return 0
    for title, names in (("Independent delays", SCENARIOS), ("Markov links", MARKOV_SCENARIOS)):
        print(f"{title}:")
        for name in names:
            fields = scenarios[name]
            print(f"  {name:15} {_flags(fields)}")
            for index, state in enumerate(fields.get("states", [])):
                print(f"  {'':15}   state {index}: {_flags(state)}")
    return 0


def _flags(fields: Mapping[str, Any]) -> str:
    """In the form that `--forward` and the other flags take."""
    shown = (name for name in fields if name not in ("version", "states"))
    return "  ".join(f"{name} {_short(fields[name])}" for name in shown)


def _short(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_short, value))}]"
    if not isinstance(value, dict):
        return f"{value:g}"
    kind, *values = value.values()
    return f"{kind}:{','.join(_short(each) for each in values if each is not None)}"
