"""Policies side by side on a log. No optimum is known there, so there are no gaps."""

from typing import TypedDict

from aoi_gym.agents.base import Agent
from aoi_gym.problems.optimum import MOST_RATE
from aoi_gym.traces.dependence import is_sparse
from aoi_gym.traces.replay.playback import rule_of
from aoi_gym.traces.replay.replayer import ZERO_WAIT, Spacing
from aoi_gym.traces.replay.search import AwaitingSearch, RuleSearch, breaks_limit
from aoi_gym.traces.replay.totals import WHOLE, Replay, gain_over
from aoi_gym.traces.replay.verdict import LEAST_GAIN

MS_PER_SECOND = 1000


class Row(TypedDict):
    policy: str
    threshold: float | None
    retry: float | None
    average_penalty: float
    sampling_rate: float
    breaks_rate_limit: bool
    sampling_rate_by_time: float | None  # set if there is a rate limit and the rule is scored by probe


class Report(TypedDict):
    judged_on: str
    judged_by: str
    probes: int
    is_sparse: bool
    timeout_ms: float
    awaits_slow_replies: bool
    max_rate: float | None
    policies: list[Row]


def row_of(
    name: str, spacing: Spacing | None, result: Replay, is_over: bool, rate_by_time: float | None = None
) -> Row:
    return {
        "policy": name,
        "threshold": None if spacing is None else spacing.threshold,
        "retry": None if spacing is None else spacing.retry,
        "average_penalty": result.average_penalty,
        "sampling_rate": result.sampling_rate,
        "breaks_rate_limit": is_over,
        "sampling_rate_by_time": rate_by_time,
    }


def agent_row(name: str, agent: Agent, search: AwaitingSearch, part: slice) -> Row:
    result = search.judge.play(rule_of(agent, search.link)).checked().over(part)
    return row_of(name, None, result, breaks_limit(result.sampling_rate / MOST_RATE, search.max_rate))


class Comparison:
    """Rules replayed in the way that `search` judges them, and scored on one part of the log."""

    def __init__(self, search: RuleSearch, part: slice):
        self.search, self.part = search, part

    def rule_row(self, name: str, spacing: Spacing) -> Row:
        search, by_time = self.search, None
        result = search.judge.totals(spacing).over(self.part)
        if search.max_rate and search.judge is not search.by_time:
            by_time = search.by_time.totals(spacing).over(self.part).sampling_rate
        return row_of(name, spacing, result, breaks_limit(result.sampling_rate, search.max_rate), by_time)

    def best_threshold(self) -> Spacing:
        """In hindsight, among the rules that retry at once."""
        return self.search.best_threshold(self.search.least_threshold(retry=0.0), self.part)

    def best_in_hindsight(self) -> Row:
        rivals = [
            self.rule_row("best fixed threshold", self.best_threshold()),
            self.rule_row("best simple rule", self.search.best(self.part)),
        ]
        return min(rivals, key=lambda row: row["average_penalty"])

    def best_simple_rule(self) -> Row:
        """The best rule in hindsight, or the baseline if the gain is too small to trust."""
        baseline, best = (
            self.rule_row(self._baseline_name(), self.search.baseline()),
            self.best_in_hindsight(),
        )
        gain = gain_over(baseline["average_penalty"], best["average_penalty"])
        return best if gain >= LEAST_GAIN else baseline

    def report(self, rows: list[Row]) -> Report:
        """`rows` beside the baselines, and the threshold that is best in hindsight."""
        baselines = {"zero-wait": ZERO_WAIT, self._baseline_name(): self.search.baseline()}
        rules = baselines | {"best fixed threshold": self.best_threshold()}
        link, named = self.search.link, {row["policy"] for row in rows}
        rules = {name: spacing for name, spacing in rules.items() if name not in named}
        return {
            "judged_on": "whole log" if self.part == WHOLE else "second half",
            "judged_by": self.search.judge.way,
            "probes": len(link.trace),
            "is_sparse": is_sparse(link.trace),
            "timeout_ms": self.search.judge.timeout,
            "awaits_slow_replies": self.search.awaits_slow_replies,
            "max_rate": self.search.max_rate,
            "policies": [*rows, *(self.rule_row(name, spacing) for name, spacing in rules.items())],
        }

    def _baseline_name(self) -> str:
        return "zero-wait" if self.search.baseline() == ZERO_WAIT else "even pacing"
