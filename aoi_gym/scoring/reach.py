"""Whether the range of the actions can reach the optimum."""

import functools
import warnings

import numpy as np

from aoi_gym.agents.base import task_of
from aoi_gym.agents.policies import waiting_rule
from aoi_gym.agents.thresholds import Oracle
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.solving import optimum_of
from aoi_gym.scoring.regret import NOTICEABLE_GAP, ScoreWarning, warn
from aoi_gym.scoring.simulation import play_epochs

_STEPS = 200_000


def gap_within(scenario: BaseScenario, max_wait: float) -> float:
    """The oracle's gap if its waits are cut to `max_wait`, or zero if that is too small to notice."""
    return 0.0 if optimum_of(scenario).longest_wait <= max_wait else _cut_gap(scenario, max_wait)


def warn_if_out_of_reach(scenario: BaseScenario, max_wait: float) -> None:
    if gap := gap_within(scenario, max_wait):
        warn(
            f"the optimum waits up to {optimum_of(scenario).longest_wait:.4g}, past max_wait = "
            f"{max_wait:.4g}. Cut to that, the oracle itself has a gap of about {gap:.1%}: raise max_wait"
        )


@functools.lru_cache(maxsize=32)
def _cut_gap(scenario: BaseScenario, max_wait: float) -> float:
    oracle, task = Oracle(scenario), task_of(scenario)
    rule = waiting_rule(lambda observations: np.minimum(oracle.wait(observations), max_wait), None)
    epochs = max(round(_STEPS / task.dynamics.steps_per_epoch), 2000)
    with warnings.catch_warnings(action="ignore", category=ScoreWarning):
        gap = play_epochs(rule, task, np.random.default_rng(0), epochs).result(False, False).gap
    return gap if gap > NOTICEABLE_GAP else 0.0
