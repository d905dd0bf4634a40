"""The penalty and rate limit that commands use on a log, and the rule search with its progress bar."""

import argparse
import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from aoi_gym.checks import positive
from aoi_gym.cli.options import parse_penalty
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.formulas import Linear
from aoi_gym.problems.catalogue import load_scenario
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.progress import progress_bar
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.comparison import MS_PER_SECOND
from aoi_gym.traces.replay.search import RuleSearch
from aoi_gym.traces.replay.totals import WHOLE

_LONG_LOG = 100_000  # probes; a log this long is slow to search, so progress is always shown
_QUIET_SECONDS = 2  # on a shorter log, only a terminal gets progress, and only after this long

Search = TypeVar("Search", bound=RuleSearch)


class Objective(NamedTuple):
    penalty: Penalty  # of the age in ms
    max_rate: float | None  # per ms


def objective_of(args: argparse.Namespace, default: BaseScenario | None = None) -> Objective:
    """From `--scenario`, or else `default`, overridden by `--penalty` and `--max-rate` (per second).

    Only the scenario's penalty and rate limit are used, so it may be of any kind.
    """
    name, text, per_second = (getattr(args, flag, None) for flag in ("scenario", "penalty", "max_rate"))
    given = default if name is None else load_scenario(name)
    penalty, max_rate = (Linear(1.0), None) if given is None else (given.penalty, given.max_rate)
    if per_second is not None:
        max_rate = None if per_second == math.inf else positive("--max-rate", per_second) / MS_PER_SECOND
    return Objective(penalty if text is None else parse_penalty(text), max_rate)


@contextlib.contextmanager
def searching(
    kind: type[Search], args: argparse.Namespace, link: TraceLink, objective: Objective, part: slice = WHOLE
) -> Iterator[Search]:
    """A rule search that shows a count of replays on standard error. The total is not known ahead."""
    is_long = len(link.trace) >= _LONG_LOG
    with progress_bar(
        desc=f"Replaying {len(link.trace):,} probes",
        bar_format="{desc}: rule {n} [{elapsed}]",
        disable=args.json or (False if is_long else None),
        delay=0 if is_long else _QUIET_SECONDS,
        leave=False,
    ) as progress:
        yield kind(link, objective.penalty, objective.max_rate, progress.update, rate_part=part)
