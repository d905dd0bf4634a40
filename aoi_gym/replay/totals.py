"""A replay's sums, kept by block of the log so that one part can be judged apart from another."""

import math
from dataclasses import dataclass

import numpy as np

from aoi_gym.model.types import Array, Indices

BLOCKS = 20  # ten in each half: enough to resample, and each long enough to hold a whole burst
SPLIT = 0.5  # the share of a log on which to choose or train
WHOLE, FIRST_HALF, HELD_OUT = slice(None), slice(round(SPLIT * BLOCKS)), slice(round(SPLIT * BLOCKS), None)


@dataclass(frozen=True)
class Replay:
    """What an agent achieves on a log: the penalty's time average, and samples per millisecond."""

    average_penalty: float
    sampling_rate: float


class Totals:
    """For each block, the integral of the penalty, the time that it covers, and the samples sent."""

    def __init__(self) -> None:
        self.penalty, self.duration, self.samples = np.zeros(BLOCKS), np.zeros(BLOCKS), np.zeros(BLOCKS)

    def add(self, block: Indices, penalty: Array, duration: Array, samples: Array | None = None) -> None:
        """Count some steps. Each sends one sample, unless `samples` says otherwise."""
        self.penalty += np.bincount(block, penalty, BLOCKS)
        self.duration += np.bincount(block, duration, BLOCKS)
        self.samples += np.bincount(block, samples, BLOCKS)

    def over(self, part: slice) -> Replay:
        """The average is infinite if the penalty overflowed, or if nothing was sent in this part."""
        penalty, duration = float(self.penalty[part].sum()), float(self.duration[part].sum())
        if not duration:
            return Replay(math.inf, 0.0)
        average = penalty / duration if math.isfinite(penalty) else math.inf
        return Replay(average, float(self.samples[part].sum()) / duration)

    def checked(self) -> "Totals":
        if not np.isfinite([self.penalty, self.duration]).all():
            raise OverflowError(
                "the penalty overflows at the ages on this log: use one that grows more slowly"
            )
        return self
