"""Replay a log by time, with a vector of environments that each cover one window of it."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.agents.policies import WaitingRule
from aoi_gym.numerics.types import Array
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.columns import stacked
from aoi_gym.problems.independent.model import State, transition
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.totals import BLOCKS, Totals

_LEAST_STEPS = 65_536  # a short log is played for many laps, which averages over the sender's phase
_MOST_EXTRA_STEPS = 2_000_000  # about a second for each replay
_NEIGHBOURS = 32  # probes over which round trips are smoothed, so that one slow probe does not size a window
_WINDOW_STEPS = 64  # long enough that the warm-up adds only a tenth to the work
_MOST_WINDOWS = 4096  # beyond this, wider arrays are no faster
_WARM_UP_STEPS = 4  # one delivery fixes the age; a few more let the phase drift
# A long wait passes over most outages. If all their retries counted as work, too few waits would be played.
_MOST_RETRIES = 16
_AGE_GROWTH = 1 / 16  # in an outage, the agent is asked again once the age has grown by this share
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over [0, 1)


class _Windows(NamedTuple):
    warm_up_start: Array
    start: Array
    end: Array


def play_by_time(link: TraceLink, penalty: Penalty, rule: WaitingRule) -> Totals:
    """The windows tile the log, and a step counts in the one in which it begins.

    Each environment warms up ahead of its window, and of any outage or slow packet that reaches into it, so
    it enters with the age that a lone sender would have. A step that can only repeat itself until the
    link changes is counted as often as it fits, so the cost follows the probes and not the round trips.
    """
    cycles, is_random = _cycles(link, rule)
    clock, start, end = _windows(link, cycles, is_random)
    unchanged_until, block_length = _unchanged_until(link), link.duration / BLOCKS
    totals, integral = Totals(), penalty.checked_integral
    forward, backward, _ = link.outcome(link.probe_at(clock))
    waited = np.zeros_like(clock)
    with np.errstate(over="ignore", invalid="ignore"):
        before = State(clock, forward + backward, integral(forward + backward), backward, np.ones_like(clock))
        while len(start):
            began = before.clock
            wait = rule(stacked(before.age, before.backward, before.ack), waited)
            forward, backward, ack = link.outcome(link.probe_at(began + wait))
            age, _, cost = transition(integral, before.area, before.age, wait, forward, backward, ack)
            clock = began + (duration := wait + forward + backward)

            sent, counts = (began + wait) % link.duration, began >= start
            block = np.minimum(sent // block_length, BLOCKS - 1)
            room = np.minimum(unchanged_until[link.probe_at(sent)], (block + 1) * block_length) - sent
            room = np.minimum(room, np.where(counts, end, start) - began)
            in_outage = (ack == 0) & (before.ack == 0)
            is_steady = (
                (age == before.age)
                & (backward == before.backward)
                & (ack * before.ack == 1)
                & (not is_random)
            )
            room = np.where(in_outage, np.minimum(room, _AGE_GROWTH * age), room * is_steady)
            repeats = np.maximum(np.ceil(room / duration) - 1, 0)

            skipped = repeats * duration
            later_age = age + skipped * in_outage
            later_area = integral(later_age)
            cost += np.where(in_outage, later_area - penalty.integral(age), repeats * cost)
            spacing = np.where(before.ack, before.age, link.timeout) + wait + skipped
            sums = cost, duration + skipped, spacing, 1 + repeats
            totals.add(block[counts].astype(int), *(values[counts] for values in sums))
            going_on = clock + skipped < end
            waited = ((waited + (1 + repeats) * wait) * (1 - ack))[going_on]
            before = State(clock + skipped, later_age, later_area, backward, ack).select(going_on)
            start, end = start[going_on], end[going_on]
    return totals


def _cycles(link: TraceLink, rule: WaitingRule) -> tuple[Array, bool]:
    """Roughly how long a step lasts at each probe, and whether the agent draws its waits at random."""
    forward, backward, delivered = link.outcome(slice(None))
    trips = forward + backward
    ages = np.quantile(trips[delivered == 1], np.linspace(0, 1, 1024))
    waits, again = (rule(stacked(ages, ages / 2, 1.0), np.zeros_like(ages)) for _ in range(2))
    after_loss = 0.0
    if not delivered.all():
        after_loss = float(rule(stacked(ages + link.timeout, 0.0, 0.0), np.zeros_like(ages)).mean())
        after_loss = max(after_loss, waits.mean() / _MOST_RETRIES - link.timeout)
    return trips + np.where(delivered, np.interp(trips, ages, waits), after_loss), bool(
        (waits != again).any()
    )


def _windows(link: TraceLink, cycles: Array, is_random: bool) -> _Windows:
    """The windows hold equal work."""
    edges = np.append(link.trace.times, link.duration)
    steps = np.diff(edges) / scipy.ndimage.uniform_filter1d(cycles, _NEIGHBOURS, mode="wrap")
    work = _running_sum(steps if is_random else np.minimum(steps, 2))
    laps = math.ceil(_steps_needed(link, edges) / work[-1])
    count = min(math.ceil(laps * work[-1] / _WINDOW_STEPS), _MOST_WINDOWS)
    bounds = _time_at(np.linspace(0, laps * work[-1], count + 1), work, edges)
    start = bounds[:-1] % link.duration

    # The warm-up is measured in delivered steps, so it passes over outages. Its length varies the phase.
    delivered = _running_sum(steps * ~link.trace.lost)
    lap, time = np.divmod(_earliest_in_flight(link, edges, start), link.duration)
    warm_up = _WARM_UP_STEPS * (1 + np.arange(1, count + 1) * GOLDEN % 1)
    if not delivered[-1]:
        raise ValueError("every answered probe shares its send time with a lost one: give the probe interval")
    reached = lap * delivered[-1] + np.interp(time, edges, delivered)
    return _Windows(_time_at(reached - warm_up, delivered, edges), start, start + np.diff(bounds))


def _steps_needed(link: TraceLink, edges: Array) -> float:
    """Where probes are dense and unlike their neighbours, a lap meets few of the slow ones: play more."""
    forward, backward, _ = link.outcome(slice(None))
    trips = forward + backward
    smooth = scipy.ndimage.uniform_filter1d(trips, _NEIGHBOURS, mode="wrap")
    roughness = np.minimum(np.diff(edges) / trips, 1).sum() / np.minimum(np.diff(edges) / smooth, 1).sum()
    return max(_LEAST_STEPS, len(trips), min(_LEAST_STEPS * float(roughness) ** 3, _MOST_EXTRA_STEPS))


def _earliest_in_flight(link: TraceLink, edges: Array, time: Array) -> Array:
    """The earliest send time, on this lap or the one before, whose feedback comes after `time`."""
    forward, backward, _ = link.outcome(slice(None))
    trips = forward + backward
    latest_feedback = np.maximum.accumulate(edges[1:] + trips)
    lap = link.duration * (time + link.duration < latest_feedback[-1])
    probe = latest_feedback.searchsorted(time + lap)
    return np.maximum(edges[probe] - lap, time - trips[probe])


def _unchanged_until(link: TraceLink) -> Array:
    """For each probe, the send time of the next one with another fate."""
    differs = np.diff(link.outcome(slice(None))).any(axis=0)
    changes = np.append(np.where(differs, link.trace.times[1:], link.duration), link.duration)
    return np.minimum.accumulate(changes[::-1])[::-1]


def _running_sum(values: Array) -> Array:
    return np.append(0.0, np.cumsum(values))


def _time_at(amount: Array, running_sum: Array, edges: Array) -> Array:
    """When a sum that grows with time, lap after lap, reaches `amount`."""
    lap, rest = np.divmod(amount, running_sum[-1])
    return lap * edges[-1] + np.interp(rest, running_sum, edges)
