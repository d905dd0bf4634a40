"""List the named scenarios."""

import argparse

from aoi_gym.cli.output import print_json
from aoi_gym.cli.views.scenario import in_shorthand
from aoi_gym.problems.catalogue import MARKOV_SCENARIOS, SCENARIOS, load_scenario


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
            print(f"  {name:15} {in_shorthand(fields)}")
            for index, state in enumerate(fields.get("states", [])):
                print(f"  {'':15}   state {index}: {in_shorthand(state)}")
    return 0
