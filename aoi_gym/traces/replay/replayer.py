"""Replay a log as the environment does: a slow reply is awaited, and only a loss times out."""

from collections.abc import Callable
from typing import NamedTuple

from aoi_gym.agents.pacing import Pacing
from aoi_gym.agents.policies import WaitingRule
from aoi_gym.numerics.types import Indices
from aoi_gym.penalties.base import Penalty
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.by_probe import play_by_probe
from aoi_gym.traces.replay.by_time import play_by_time
from aoi_gym.traces.replay.totals import Totals


class Spacing(NamedTuple):
    """A simple rule: the least time from a delivered sample to the next, and from a lost one."""

    threshold: float
    retry: float


ZERO_WAIT = Spacing(0.0, 0.0)


class Replayer:
    """Replays by probe in the given `order`, or by time if there is none. `on_replay` reports progress."""

    def __init__(
        self,
        link: TraceLink,
        penalty: Penalty,
        order: Indices | None = None,
        on_replay: Callable[[], object] = lambda: None,
    ):
        self._link, self._penalty, self._order, self._on_replay = link, penalty, order, on_replay
        self._played: dict[Spacing, Totals] = {}
        self.way, self.timeout = "time" if order is None else "probe", link.timeout

    def play(self, rule: WaitingRule) -> Totals:
        self._on_replay()
        if self._order is None:
            return play_by_time(self._link, self._penalty, rule)
        return play_by_probe(self._link, self._penalty, rule, self._order)

    def totals(self, spacing: Spacing) -> Totals:
        if spacing.retry <= self._link.timeout or not self._link.trace.lost.any():
            spacing = spacing._replace(retry=0.0)  # it never causes a wait, so share one cache entry
        if spacing not in self._played:
            agent = Pacing(*spacing, timeout=self._link.timeout)
            self._played[spacing] = self.play(lambda observations, *_: agent.wait(observations))
        return self._played[spacing]
