"""The receiver of samples that may be in flight together. It keeps the newest that has arrived."""

from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.penalties.base import Penalty
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.totals import BLOCKS, Totals


class Runs(NamedTuple):
    """In a loop. Each has some `samples`, `period` apart, which all meet the fate of one `probe`."""

    period: Array
    probe: Indices
    samples: Array
    block: Indices


def receive(link: TraceLink, penalty: Penalty, runs: Runs) -> Totals:
    period, probe, count, block = runs
    totals, spans = Totals(), period * count
    totals.samples += np.bincount(block, count, BLOCKS)
    totals.spacing += np.bincount(block, spans, BLOCKS)
    forward, _, delivered = link.outcome(probe)
    if not (kept := np.flatnonzero(delivered)).size:
        return totals
    sent = np.cumsum(spans) - spans
    arrival = (sent + forward)[kept]

    # A sample is of use only if it arrives before all that are sent after it.
    later = np.append(arrival[1:], arrival.min() + spans.sum())
    overtaken_at = np.minimum.accumulate(later[::-1])[::-1]
    useful = np.minimum(count[kept], np.ceil((overtaken_at - arrival) / period[kept]))
    kept = kept[useful > 0]
    arrival, overtaken_at, useful = (each[useful > 0] for each in (arrival, overtaken_at, useful))
    forward, period, block = forward[kept], period[kept], block[kept]

    last_sent = sent[kept] + (useful - 1) * period
    with np.errstate(over="ignore", invalid="ignore"):
        at_arrival = penalty.checked_integral(forward)
        within_runs = (useful - 1) * (penalty.checked_integral(forward + period) - at_arrival)
        between_runs = penalty.checked_integral(overtaken_at - last_sent) - at_arrival
    totals.penalty += np.bincount(block, within_runs + between_runs, BLOCKS)
    totals.duration += np.bincount(block, overtaken_at - arrival, BLOCKS)
    return totals
