"""How long the command takes to start."""

import subprocess
import sys
from functools import partial

from benchmarks.timing import best_seconds, report


def main() -> None:
    peer, ours = best_seconds(
        *(
            partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)
            for arguments in (["-c", "import gymnasium"], ["-m", "aoi_gym", "--help"])
        )
    )
    report(
        "`aoi-gym --help`",
        f"{1e3 * ours:.0f} ms",
        f"`import gymnasium` {1e3 * peer:.0f} ms",
        ours / peer,
        most=1.5,
    )
