"""The arguments that choose a scenario, or change its fields."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from aoi_gym.checks import labelled
from aoi_gym.cli.views.scenario import in_shorthand
from aoi_gym.delays.base import Delay
from aoi_gym.delays.kinds import DELAY_FORMS, as_delay
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.kinds import PENALTY_FORMS, as_penalty
from aoi_gym.problems.catalogue import ScenarioLike, kind_flags, load_scenario
from aoi_gym.problems.scenario import BaseScenario

LINK_FIELDS = ("forward", "backward", "loss")
FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


def add_scenario(parser: argparse.ArgumentParser, if_absent: str = "default") -> None:
    group = parser.add_argument_group(
        "the scenario", "The other flags replace its fields. Any that you leave out keep its values."
    )
    group.add_argument(
        "--scenario",
        metavar="NAME_OR_FILE",
        help=f"a TOML or JSON file, or a name from `aoi-gym scenarios` (if left out: {if_absent})",
    )
    group.add_argument("--forward", metavar="DELAY", help=f"of a sample, such as {DELAY_FORMS}")
    group.add_argument("--backward", metavar="DELAY", help="of its ACK or NACK, in the same forms")
    group.add_argument("--loss", type=float, metavar="PROBABILITY", help="that a sample is lost")
    group.add_argument(
        "--penalty", metavar="KIND[:VALUES]", help=f"of the age, such as linear, {PENALTY_FORMS}"
    )
    group.add_argument(
        "--max-rate",
        type=float,
        metavar="RATE",
        help="the most samples per unit of time, or with a log per second; inf is no limit",
    )
    for name, (form, text) in kind_flags().items():
        group.add_argument(f"--{name}", metavar=form, help=text)


def parse_delay(text: str, flag: str = "delay") -> Delay:
    """An error starts with `flag`, such as `--forward`."""
    return labelled(flag, lambda: as_delay(text))


def parse_penalty(text: str) -> Penalty:
    return labelled("--penalty", lambda: as_penalty(text, typical_age=1.0))


def overrides(args: argparse.Namespace) -> dict[str, object]:
    readers: dict[str, Callable[..., object]] = {
        "forward": lambda text: parse_delay(text, "--forward"),
        "backward": lambda text: parse_delay(text, "--backward"),
        "loss": float,
        "penalty": parse_penalty,
        "max_rate": float,
        **dict.fromkeys(kind_flags(), str),
    }
    return {name: read(value) for name, read in readers.items() if (value := getattr(args, name)) is not None}


def chosen_scenario(
    args: argparse.Namespace, if_absent: Callable[[], ScenarioLike] = lambda: "default"
) -> BaseScenario:
    changes = overrides(args)
    return load_scenario(if_absent() if args.scenario is None else args.scenario, **changes)


def scenario_of(
    args: argparse.Namespace, if_absent: Callable[[], ScenarioLike] = lambda: "default"
) -> BaseScenario:
    """`chosen_scenario`, having said what the flags did not set."""
    source = args.scenario or if_absent()
    name_inherited(args, scenario := chosen_scenario(args, lambda: source), source)
    return scenario


def name_inherited(
    args: argparse.Namespace, scenario: BaseScenario, source: ScenarioLike = "default", varied: str = ""
) -> None:
    """Flags alone look like a whole scenario, but only change one that the user did not name."""
    if args.scenario is not None or not (given := overrides(args).keys() | {varied} - {""}):
        return
    fields = {name: value for name, value in scenario.to_dict().items() if name not in ("version", varied)}
    lines = [f"Scenario: {in_shorthand(fields)}"]
    if inherited := [name for name in fields if name not in given]:
        origin = f"the scenario {source!r}" if isinstance(source, str) else "the run's scenario"
        lines.append(f"Inherited from {origin}, as no flag set them: {', '.join(inherited)}.")
    if not args.json:
        print(*lines, "", sep="\n")
    elif inherited:
        print(*lines, sep="\n", file=sys.stderr)


def check_figure(flag: str, path: Path) -> None:
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise ValueError(f"{flag} is the figure's file, so it must end in .png, .pdf or .svg, got {path}")


def make_room_for(path: Path) -> None:
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give the path of a file")
    path.parent.mkdir(parents=True, exist_ok=True)
