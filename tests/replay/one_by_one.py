"""Senders played one packet at a time, with no code in common with the replay."""

import bisect
import random

import numpy as np


def sequential(trace, wait, timeout, laps, exponent=1):
    """One sender, one packet at a time. Returns the average of age^exponent, and the sampling rate."""
    times, forward, backward = trace.times.tolist(), trace.forward.tolist(), trace.backward.tolist()
    lost, length, power = trace.lost.tolist(), trace.duration, exponent + 1
    now = sampled = updated = area = samples = 0
    ack = True
    while now < laps * length or not ack:
        now += wait(now - sampled, ack)
        probe, samples = bisect.bisect_right(times, now % length) - 1, samples + 1
        if ack := not lost[probe]:
            arrival = now + forward[probe]
            area += ((arrival - sampled) ** power - (updated - sampled) ** power) / power
            sampled, updated, now = now, arrival, arrival + backward[probe]
        else:
            now += timeout
    return area / updated, samples / now


def paced(trace, threshold, retry, timeout, laps):
    return sequential(
        trace, lambda age, ack: max(threshold - age if ack else retry - timeout, 0), timeout, laps
    )


def on_a_timer(trace, period, laps, exponent):
    """The average of age^exponent at a receiver that ignores all but the newest sample."""
    sent = np.arange(0, laps * trace.duration, period)
    probe = np.searchsorted(trace.times, sent % trace.duration, side="right") - 1
    arrivals = sorted(
        zip((sent + trace.forward[probe])[~trace.lost[probe]], sent[~trace.lost[probe]], strict=True)
    )
    return _at_the_receiver(arrivals, exponent)


def _at_the_receiver(arrivals, exponent):
    (updated, newest), area, power = arrivals[0], 0, exponent + 1
    for arrival, sampled in arrivals:
        if sampled > newest:
            area += ((arrival - newest) ** power - (updated - newest) ** power) / power
            updated, newest = arrival, sampled
    return area / (updated - arrivals[0][0])


def manuals_loop(trace, threshold, retry, timeout, samples, by, laps=1, loss=0.0):
    """The loop of the manual, for some samples by probe or some laps by time. `loss` is on top of the
    log's. Returns the average age and the sampling rate."""
    now, sent, arrivals, times, length = 0.0, 0, [], trace.times.tolist(), trace.duration
    forward, backward, lost = trace.forward.tolist(), trace.backward.tolist(), trace.lost.tolist()
    coin = random.Random(0).random
    while sent < samples if by == "probe" else now < (laps + 1) * length:
        probe = sent % len(times) if by == "probe" else bisect.bisect_right(times, now % length) - 1
        round_trip, sent = np.inf, sent + 1
        if not lost[probe] and coin() >= loss:
            round_trip = forward[probe] + backward[probe]
            arrivals.append((now + forward[probe], now))
        now += max(round_trip, threshold) if round_trip <= timeout else max(timeout, retry)
    if by == "time":  # the first lap only sets the age that the second starts with
        arrivals = [
            max(each for each in arrivals if each[0] < length),
            *(a for a in arrivals if a[0] >= length),
        ]
    return _at_the_receiver(sorted(arrivals), exponent=1), sent / now
