"""A replay's sums, kept by block of the log so that one part can be judged apart from another."""

import math
from dataclasses import dataclass

import numpy as np

from aoi_gym.numerics.types import Array, Indices

BLOCKS = 20  # ten in each half: enough to resample, and each long enough to hold a whole burst
SPLIT = 0.5  # the share of a log on which to choose or train
WHOLE, FIRST_HALF, HELD_OUT = slice(None), slice(round(SPLIT * BLOCKS)), slice(round(SPLIT * BLOCKS), None)


@dataclass(frozen=True)
class Replay:
    """What an agent achieves on a log: the penalty's time average, and samples per millisecond."""

    average_penalty: float
    sampling_rate: float


def gain_over(before: float, after: float) -> float:
    """The share of the average penalty `before` that is saved."""
    if before == after:
        return 0.0
    if not before or math.isinf(before):
        return 1.0 if after < before else -math.inf
    return (before - after) / abs(before)


class Totals:
    """Sums over the steps in each block. A step runs from one feedback to the next.

    Attributes:
        penalty: The integral of the penalty.
        duration: The time that the steps cover.
        samples: How many were sent.
        spacing: The time from each sample back to the one before. Over it, and not over `duration`, the
            rate of a rule that leaves some time between samples never exceeds one over that time.
    """

    def __init__(self) -> None:
        self.penalty, self.duration = np.zeros(BLOCKS), np.zeros(BLOCKS)
        self.samples, self.spacing = np.zeros(BLOCKS), np.zeros(BLOCKS)

    def add(
        self, block: Indices, penalty: Array, duration: Array, spacing: Array, samples: Array | None = None
    ) -> None:
        """Count some steps. Each sends one sample, unless `samples` says otherwise."""
        self.penalty += np.bincount(block, penalty, BLOCKS)
        self.duration += np.bincount(block, duration, BLOCKS)
        self.spacing += np.bincount(block, spacing, BLOCKS)
        self.samples += np.bincount(block, samples, BLOCKS)

    def over(self, part: slice) -> Replay:
        """The average is infinite if the penalty overflowed, or if nothing was sent in this part."""
        penalty, duration = float(self.penalty[part].sum()), float(self.duration[part].sum())
        if not duration:
            return Replay(math.inf, 0.0)
        average = penalty / duration if math.isfinite(penalty) else math.inf
        return Replay(average, float(self.samples[part].sum() / self.spacing[part].sum()))

    def checked(self) -> "Totals":
        if not np.isfinite([self.penalty, self.duration]).all():
            raise OverflowError(
                "the penalty overflows at the ages on this log: use one that grows more slowly"
            )
        return self
