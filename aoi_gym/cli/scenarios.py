"""List the named scenarios."""

import argparse

from aoi_gym.cli.output import print_json
from aoi_gym.cli.views.scenario import in_shorthand
from aoi_gym.problems.catalogue import kinds, load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Give a name to --scenario. With --json, each entry is a scenario file."


def run(args: argparse.Namespace) -> int:
    scenarios = {name: load_scenario(name).to_dict() for kind in kinds() for name in kind.named}
    if args.json:
        print_json(scenarios)
        return 0
    for kind in kinds():
        print(f"{kind.title}:")
        for name in kind.named:
            fields = scenarios[name]
            print(f"  {name:15} {in_shorthand(fields)}")
            for index, state in enumerate(fields.get("states", [])):
                print(f"  {'':15}   state {index}: {in_shorthand(state)}")
    return 0
