"""Fixed thresholds on a log: what each achieves, the least that meets a rate limit, and the best."""

import math
from collections.abc import Callable

import numpy as np

from aoi_gym.agents.policies import WaitingRule
from aoi_gym.agents.thresholds import Threshold
from aoi_gym.replay.playback import rule_of
from aoi_gym.replay.totals import Totals
from aoi_gym.traces.link import TraceLink

# Each point costs a replay. These find the best to within a few percent, where the penalty is flat.
_COARSE_POINTS, _REFINEMENTS = 8, 4
_ROUNDING = 1e-6  # an agent sees the age as a float32


class ThresholdSearch:
    """`play` replays a waiting rule on `link`. Each threshold is played once."""

    def __init__(self, link: TraceLink, play: Callable[[WaitingRule], Totals], max_rate: float | None):
        self._play, self._max_rate = play, max_rate
        trips = link.trace.round_trips
        self._short, self._longest = np.quantile(trips[trips > 0], [0.1, 1]).tolist()
        self.played: dict[float, Totals] = {}

    def totals(self, threshold: float) -> Totals:
        if threshold not in self.played:
            self.played[threshold] = self._play(rule_of(Threshold(threshold)))
        return self.played[threshold]

    def meets_limit(self, threshold: float, part: slice) -> bool:
        rate = self.totals(threshold).over(part).sampling_rate
        return self._max_rate is None or rate <= self._max_rate * (1 + _ROUNDING)

    def least(self, part: slice) -> float:
        """The least waiting that meets the rate limit on this part."""
        if self.meets_limit(0.0, part) or self._max_rate is None:
            return 0.0
        low, high = 0.0, _printable(1 / self._max_rate)
        while not self.meets_limit(high, part):
            low, high = high, _printable(2 * high)
        while low < (middle := _printable((low + high) / 2)) < high and high - low > 1e-3 * high:
            low, high = (low, middle) if self.meets_limit(middle, part) else (middle, high)
        return high

    def best(self, part: slice, rate_part: slice) -> float:
        """The threshold with the least penalty on `part`, among those that meet the limit on `rate_part`."""
        least = self.least(rate_part)

        def best_so_far() -> float:
            allowed = [b for b in sorted(self.played) if b >= least and self.meets_limit(b, rate_part)]
            return min(allowed, key=lambda b: self.totals(b).over(part).average_penalty)

        # Waiting pays by spacing samples out ahead of long round trips, so it ends with the longest.
        if (low := max(least, self._short)) >= self._longest:
            return best_so_far()
        candidates = np.geomspace(low, self._longest, _COARSE_POINTS).tolist()
        ratio = candidates[1] / candidates[0]
        for _ in range(1 + _REFINEMENTS):
            for threshold in candidates:
                self.totals(max(_printable(threshold), least))
            centre, ratio = max(best_so_far(), low), math.sqrt(ratio)
            candidates = [centre / ratio, centre * ratio]
        return best_so_far()


def _printable(threshold: float) -> float:
    """The threshold that is played is the one that is printed."""
    return float(f"{threshold:.4g}")
