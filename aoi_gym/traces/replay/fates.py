"""Which probe's fate each sample meets. Given the gap that follows each fate, these list a sender's runs."""

import bisect
import itertools
import math
from collections.abc import Callable

import numpy as np
import scipy

from aoi_gym.numerics.types import Array, Flags
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.by_time import GOLDEN
from aoi_gym.traces.replay.receiver import Runs
from aoi_gym.traces.replay.totals import BLOCKS

Fates = Callable[[Array], Runs]

_LEAST_RUNS = 20_000  # a short log is played for many laps, which averages over the sender's phase
_MOST_LONE_RUNS = 200_000  # in a lap; beyond this each lone probe stands for several samples in a row
_SLOW = 2  # median round trips
_LEAST_BURST = 3  # probes in a row that are lost or slow


def by_probe(gaps: Array) -> Runs:
    """Each sample meets the next probe."""
    probe = np.arange(len(gaps))
    return Runs(gaps, probe, np.ones(len(gaps)), probe * BLOCKS // len(gaps))


class ByTime:
    """A sample meets the last probe sent before it, except that `lone` probes last for no time.

    Those are dealt to the samples in turn, as often as they came among the probes, but never in `bursts`.
    """

    def __init__(self, link: TraceLink, lone: Flags | None = None, bursts: Flags | None = None):
        nowhere, times = np.zeros(len(link.trace), bool), link.trace.times
        lone, bursts = (nowhere if each is None else each for each in (lone, bursts))
        self._ends, self._takes_lone = [*times[1:].tolist(), link.duration], (~bursts & lone.any()).tolist()
        self._blocks = (times * BLOCKS / link.duration).astype(np.intp)
        lasting = np.flatnonzero(~lone & ~bursts)
        held = np.arange(len(times))
        held[lone] = lasting[lasting.searchsorted(held[lone]) - 1]
        self._held, self._lone_share = held.tolist(), float(lone.mean())
        places = np.flatnonzero(lone[~bursts])
        clear_after = np.diff(places, append=places[:1] + np.count_nonzero(~bursts)) - 1
        self._deck = list(zip(np.flatnonzero(lone).tolist(), clear_after.tolist(), strict=True))

    @classmethod
    def with_lone_losses(cls, link: TraceLink) -> "ByTime":
        return cls(link, link.trace.lost)

    @classmethod
    def with_only_bursts_lasting(cls, link: TraceLink) -> "ByTime":
        trace = link.trace
        missed = trace.lost | (trace.forward + trace.backward > _SLOW * np.median(trace.round_trips))
        bursts = scipy.ndimage.binary_opening(missed, np.ones(_LEAST_BURST))
        return cls(link, missed & ~bursts, bursts)

    def __call__(self, gaps: Array) -> Runs:
        ends, held, takes_lone, gap_at = self._ends, self._held, self._takes_lone, gaps.tolist()
        duration, deck = ends[-1], itertools.cycle(self._deck)
        stretch = math.ceil(self._lone_share * duration / float(np.median(gaps)) / _MOST_LONE_RUNS)
        runs: list[int] = []  # for each in turn: the probe at its time, the probe met, and its count
        clock, laps, clear = 0.0, 0, 0
        while len(runs) < 3 * _LEAST_RUNS:
            while clock < duration:
                probe = held[at := bisect.bisect_right(ends, clock)]
                count = math.ceil((ends[at] - clock) / gap_at[probe])
                if takes_lone[at] and clear:
                    clear -= (count := min(count, clear))
                elif takes_lone[at]:
                    probe, clear = next(deck)
                    count, clear = stretch, stretch * clear
                runs += at, probe, count
                clock += count * gap_at[probe]
            # Start each lap at another phase, so that the sender does not fall in step with the log.
            laps += 1
            clock = laps * GOLDEN % 1 * gap_at[probe] % duration
        places, probes, counts = np.array(runs).reshape(-1, 3).T
        return Runs(gaps[probes], probes, counts.astype(np.float64), self._blocks[places])
