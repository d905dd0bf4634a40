"""How long the command, and a program that makes an environment, take to start."""

import subprocess
import sys
from functools import partial

from benchmarks.timing import best_seconds, report

MAKE = "import gymnasium; gymnasium.make('{}').reset()"


def compare(what: str, ours: list[str], peers_name: str, peer: list[str], most: float) -> None:
    runs = (
        partial(subprocess.run, [sys.executable, *each], check=True, capture_output=True)
        for each in (ours, peer)
    )
    seconds, peers_seconds = best_seconds(*runs)
    report(what, "ms", 1e3 * seconds, peers_name, 1e3 * peers_seconds, most=most)


def main() -> None:
    compare(
        "`aoi-gym --help`", ["-m", "aoi_gym", "--help"], "`import gymnasium`", ["-c", "import gymnasium"], 1.5
    )
    ours, peer = (["-c", MAKE.format(name)] for name in ("aoi_gym:AoISampling-v0", "CartPole-v1"))
    compare("A new process makes and resets an env", ours, "CartPole", peer, 2.5)
