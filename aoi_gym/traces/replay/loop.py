"""The manual's sending loop, which cannot tell a slow reply from a loss, and its best numbers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.penalties.base import Penalty
from aoi_gym.traces.dependence import is_sparse
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay import fates
from aoi_gym.traces.replay.receiver import receive
from aoi_gym.traces.replay.replayer import ZERO_WAIT, Spacing
from aoi_gym.traces.replay.search import RuleSearch, printable_above
from aoi_gym.traces.replay.totals import FIRST_HALF, HELD_OUT, WHOLE, Replay, Totals, gain_over

# In median round trips. With less, most samples would time out, and the sender would be a mere timer.
_TIMEOUT_FACTORS = (1, 1.1, 1.25, 1.5, 2, 3, 4)
_PATIENCE_COST = 0.03  # the share of the average that is given up for fewer false alarms


@dataclass(frozen=True)
class Loop:
    """A sample whose ACK is late counts as lost, though it still reaches the receiver."""

    link: TraceLink
    penalty: Penalty
    fates: fates.Fates
    timeout: float
    on_replay: Callable[[], object]
    _played: dict[Spacing, Totals] = field(default_factory=dict, init=False)

    @property
    def way(self) -> str:
        return "probe" if self.fates is fates.by_probe else "time"

    def timeout_for(self, spacing: Spacing) -> float:
        """Nothing is sent until the retry is due, so an ACK can be awaited that long for free."""
        return self.timeout if self.link.is_timeout_given else max(self.timeout, spacing.retry)

    def totals(self, spacing: Spacing) -> Totals:
        spacing = spacing._replace(retry=max(spacing.retry, self.timeout))
        if spacing not in self._played:
            forward, backward, delivered = self.link.outcome(slice(None))
            is_acknowledged = (delivered == 1) & (forward + backward <= self.timeout_for(spacing))
            after_ack = np.maximum(forward + backward, spacing.threshold)
            self._played[spacing] = self._play(np.where(is_acknowledged, after_ack, spacing.retry))
        return self._played[spacing]

    def timer(self, rate: float) -> Replay:
        """A sender that awaits nothing."""
        totals = self._play(np.full(len(self.link.trace), 1 / rate))
        return Replay(totals.over(WHOLE).average_penalty, rate)

    def _play(self, gaps: Array) -> Totals:
        self.on_replay()
        return receive(self.link, self.penalty, self.fates(gaps))


class LoopSearch(RuleSearch):
    """Chooses the least timeout first. A longer one is then tried as a retry.

    Attributes:
        other_readings: What else may have happened between the probes of a sparse log.
    """

    awaits_slow_replies = False
    judge: Loop
    by_time: Loop

    def _set_up(self, on_replay: Callable[[], object]) -> None:
        link, dependence = self.link, self.dependence
        judged: fates.Fates = (lasting := fates.ByTime(link))
        if self.is_by_probe:
            judged = fates.by_probe
        elif self.is_long_enough and not dependence.losses_cluster and link.trace.lost.any():
            judged = fates.ByTime.with_lone_losses(link)
        judge = Loop(link, self.penalty, judged, link.timeout, on_replay)
        self.judge = judge if link.is_timeout_given else _with_best_timeout(judge, self.max_rate)
        self.by_time = self.judge if judged is lasting else replace(self.judge, fates=lasting)
        self.other_readings = []
        if is_sparse(link.trace):
            brief = replace(self.judge, fates=fates.ByTime.with_only_bursts_lasting(link))
            self.other_readings = [self.by_time, brief]

    def _longest_step(self, retry: float) -> float:
        trace, timeout = self.link.trace, self.judge.timeout
        return max(timeout, retry) if self._can_miss() else float(trace.round_trips.max())

    def _can_miss(self) -> bool:
        return super()._can_miss() or bool(self.link.trace.round_trips.max() > self.judge.timeout)


def _with_best_timeout(loop: Loop, max_rate: float | None) -> Loop:
    """A shorter timeout only adds samples, so take the longest that costs little on both halves."""
    shortest, *longer = (
        replace(loop, timeout=printable_above(factor * loop.timeout)) for factor in _TIMEOUT_FACTORS
    )
    best = shortest
    for rival in longer:
        if max_rate and shortest.timeout <= 1 / max_rate < rival.timeout:  # it would upset even pacing
            return best
        for half in (FIRST_HALF, HELD_OUT):
            least, average = (each.totals(ZERO_WAIT).over(half).average_penalty for each in (shortest, rival))
            if gain_over(least, average) < -_PATIENCE_COST:
                return best
        best = rival
    return best
