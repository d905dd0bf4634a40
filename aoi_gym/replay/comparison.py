"""Policies side by side on a log. No optimum is known there, so there are no gaps."""

import functools
import math
from typing import TypedDict

import numpy as np

from aoi_gym.agents.base import Agent
from aoi_gym.agents.comparison import RATE_TOLERANCE
from aoi_gym.model.scenario import Scenario
from aoi_gym.replay.by_time import play_by_time
from aoi_gym.replay.playback import rule_of
from aoi_gym.replay.threshold_search import ThresholdSearch
from aoi_gym.replay.totals import WHOLE, Replay
from aoi_gym.traces.fit import fit_scenario
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.trace import Trace

MS_PER_SECOND = 1000
_SPARSE = 2  # round trips between probes, from which several packets in a row meet the same probe


class Row(TypedDict):
    policy: str
    threshold: float | None
    average_penalty: float
    sampling_rate: float
    breaks_rate_limit: bool


class Report(TypedDict):
    judged_on: str
    probes: int
    is_sparse: bool
    timeout_ms: float
    max_rate: float | None
    policies: list[Row]


def is_sparse(trace: Trace) -> bool:
    return bool(trace.duration / len(trace) > _SPARSE * np.median(trace.round_trips))


def fitted_with(link: TraceLink, given: Scenario | None) -> Scenario:
    """The log's fit, with the penalty and the rate limit of `given`."""
    return fit_scenario(link.trace, *(() if given is None else (given.penalty, given.max_rate)))


class Comparison:
    """Policies replayed by time, and scored on one part of the log."""

    def __init__(self, link: TraceLink, scenario: Scenario, part: slice):
        self.link, self._max_rate, self.part = link, scenario.max_rate, part
        self._play = functools.partial(play_by_time, link, scenario.penalty)
        self.thresholds = ThresholdSearch(link, self._play, scenario.max_rate)

    def threshold_row(self, name: str, threshold: float) -> Row:
        result = self.thresholds.totals(threshold).checked().over(self.part)
        return _row(name, threshold, result, not self.thresholds.meets_limit(threshold, self.part))

    def agent_row(self, name: str, agent: Agent) -> Row:
        result = self._play(rule_of(agent)).checked().over(self.part)
        return _row(name, None, result, result.sampling_rate > (self._max_rate or math.inf) * RATE_TOLERANCE)

    def report(self, rows: list[Row]) -> Report:
        """`rows` beside zero-wait and the threshold that is best, in hindsight, on the same part."""
        best = self.thresholds.best(self.part, self.part)
        rows = [*rows, self.threshold_row("zero-wait", 0.0), self.threshold_row("best fixed threshold", best)]
        return {
            "judged_on": "whole log" if self.part == WHOLE else "second half",
            "probes": len(self.link.trace),
            "is_sparse": is_sparse(self.link.trace),
            "timeout_ms": self.link.timeout,
            "max_rate": self._max_rate,
            "policies": rows,
        }


def _row(name: str, threshold: float | None, result: Replay, breaks_limit: bool) -> Row:
    return {
        "policy": name,
        "threshold": threshold,
        "average_penalty": result.average_penalty,
        "sampling_rate": result.sampling_rate,
        "breaks_rate_limit": breaks_limit,
    }
