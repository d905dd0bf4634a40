"""A battery sender event by event, with a clock for the energy. It shares no code with the package."""

import itertools
import math
import random
import statistics
from typing import NamedTuple


class Result(NamedTuple):
    average_penalty: float
    penalty_error: float
    sampling_rate: float
    decisions_per_sample: float


def simulate(forward, backward, loss, power, capacity, rate, wait_for, samples=60_000):
    """The delays take a `random.Random`, the penalty is age**power, and `wait_for` takes age and level."""
    rng = random.Random(1)
    now, newest, level, next_unit = 0.0, 0.0, capacity, rng.expovariate(rate)
    cost, decisions, marks = 0.0, 0, []

    def pass_time(until):
        nonlocal now, cost, level, next_unit
        cost += ((until - newest) ** (power + 1) - (now - newest) ** (power + 1)) / (power + 1)
        while next_unit <= until:
            level, next_unit = min(level + 1, capacity), next_unit + rng.expovariate(rate)
        now = until

    for sample in range(samples + 1):
        if sample % (samples // 30) == 0:
            marks.append((cost, now))
        if level == 0:
            pass_time(next_unit)
        while True:
            decisions += 1
            send_at = now + wait_for(now - newest, level)
            if level == capacity or send_at <= next_unit:
                break
            pass_time(next_unit)
        pass_time(send_at)
        level -= 1
        pass_time(now + forward(rng))
        if rng.random() >= loss:
            newest = send_at
        pass_time(now + backward(rng))
    batches = [(b[0] - a[0]) / (b[1] - a[1]) for a, b in itertools.pairwise(marks)]
    error = statistics.stdev(batches) / math.sqrt(len(batches))
    return Result(cost / now, error, samples / now, decisions / samples)


def quick(rng):
    return rng.uniform(0.25, 0.75)


LINKS = {
    "harvest": (quick, quick, 0.2, 1, 4, 0.1),
    "reserve": (quick, quick, 0.2, 2, 8, 0.1),
    "stalls": (lambda rng: 12 if rng.random() < 0.1 else 0.5, lambda rng: 0.5, 0.1, 2, 3, 0.25),
}
