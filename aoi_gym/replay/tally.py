"""A replay's sums, kept by stretch of the log so that one part can be judged apart from another."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from aoi_gym.model.types import Array

BLOCKS = 20
SPLIT = 0.5  # the share of a log on which to choose or train
WHOLE, FIRST_PART, HELD_OUT = slice(None), slice(round(SPLIT * BLOCKS)), slice(round(SPLIT * BLOCKS), None)


@dataclass(frozen=True)
class Replay:
    """What an agent achieves on a log: the penalty's time average, and samples per millisecond."""

    average_penalty: float
    sampling_rate: float


class Tally:
    def __init__(self) -> None:
        self.sums = np.zeros((3, BLOCKS))  # of ∫p, time and samples

    def add(self, block: np.ndarray, penalty: Array, duration: Array, samples: Any) -> None:
        for row, values in zip(self.sums, (penalty, duration, samples), strict=True):
            row += np.bincount(block, values, BLOCKS)

    def over(self, part: slice) -> Replay:
        """The average is infinite if the penalty overflowed, or if nothing was sent in this part."""
        penalty, duration, samples = self.sums[:, part].sum(axis=1).tolist()
        if not duration:
            return Replay(math.inf, 0.0)
        return Replay(penalty / duration if math.isfinite(penalty) else math.inf, samples / duration)

    def checked(self) -> "Tally":
        if not np.isfinite(self.sums).all():
            raise OverflowError(
                "the penalty overflows at the ages on this log: use one that grows more slowly"
            )
        return self
