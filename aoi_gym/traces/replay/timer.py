"""A sender on a timer, which awaits no feedback. The receiver keeps the newest sample that has arrived."""

import math

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.penalties.base import Penalty
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.totals import Replay

LEAST_RUNS = 65_536  # as many as a replay by time has steps, so that the two are equally exact


def timer_by_time(link: TraceLink, penalty: Penalty, rate: float) -> Replay:
    """Packets that share a probe are handled as one run, so the cost does not grow with the rate."""
    probes, per_lap = len(link.trace), link.duration * rate
    laps = math.ceil(LEAST_RUNS / min(probes, per_lap))
    packets = math.floor(laps * per_lap)
    # With no common factor, each lap meets the log at another phase, and the phases are evenly spread.
    while math.gcd(packets, laps) > 1:
        packets -= 1
    period = laps * link.duration / packets
    if per_lap > probes:
        changes = (link.duration * np.arange(laps)[:, None] + link.trace.times).ravel()
        first = np.unique(np.ceil(changes / period - 0.5))
        first = first[first < packets]
    else:
        first = np.arange(packets, dtype=np.float64)
    probe = link.probe_at((first + 0.5) * period)
    count = np.diff(first, append=packets)
    return Replay(average_penalty_of_runs(link, penalty, np.full_like(count, period), probe, count), rate)


def timer_by_probe(link: TraceLink, penalty: Penalty, rate: float) -> Replay:
    """Each packet gets the delays or the loss of the next probe."""
    count = np.ones(len(link.trace))
    return Replay(average_penalty_of_runs(link, penalty, count / rate, np.arange(len(count)), count), rate)


def average_penalty_of_runs(
    link: TraceLink, penalty: Penalty, period: Array, probe: Indices, count: Array
) -> float:
    """The average penalty over a loop of runs. Each has `count` packets, `period` apart, on one `probe`."""
    forward, _, delivered = link.outcome(probe)
    if not (kept := delivered == 1).any():
        return math.inf
    length, sent = period @ count, np.cumsum(period * count) - period * count
    forward, count, sent, period = forward[kept], count[kept], sent[kept], period[kept]
    arrival = sent + forward

    # A packet is of use only if it arrives before all that are sent after it.
    later = np.append(arrival[1:], arrival.min() + length)
    overtaken_at = np.minimum.accumulate(later[::-1])[::-1]
    useful = np.minimum(count, np.ceil((overtaken_at - arrival) / period))
    forward, sent, period, overtaken_at, useful = (
        each[useful > 0] for each in (forward, sent, period, overtaken_at, useful)
    )

    last_sent = sent + (useful - 1) * period
    with np.errstate(over="ignore", invalid="ignore"):
        at_arrival = penalty.checked_integral(forward)
        within_runs = (useful - 1) * (penalty.checked_integral(forward + period) - at_arrival)
        between_runs = penalty.checked_integral(overtaken_at - last_sent) - at_arrival
        average = float((within_runs + between_runs).sum() / length)
    return average if math.isfinite(average) else math.inf
