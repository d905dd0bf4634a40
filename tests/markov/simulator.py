"""A Markov link simulated jump by jump, in plain Python. It shares no code with the package."""

import math
import random
import statistics
from typing import NamedTuple


class Simulated(NamedTuple):
    average_penalty: float
    penalty_error: float  # a standard error, as is `rate_error`
    sampling_rate: float
    rate_error: float


def simulate(scenario, wait_for, steps=50_000, seed=0, senders=50):
    """Play `wait_for(state, age, round_trip, ack)`, a function of plain numbers, on a scenario's dict."""
    return simulate_batched(scenario, lambda *columns: map(wait_for, *columns), steps, seed, senders)


def simulate_batched(scenario, waits_for, steps=50_000, seed=0, senders=50, warm_up=100):
    """The same for a function of four lists, with an entry for each of the independent senders.

    `steps` counts those of all senders, after each has taken `warm_up`.
    """
    rng, each = random.Random(seed), steps // senders
    team = [_Sender(scenario, rng) for _ in range(senders)]
    for step in range(warm_up + each):
        waits = waits_for(*map(list, zip(*(sender.feedback for sender in team), strict=True)))
        for sender, wait in zip(team, waits, strict=True):
            if step == warm_up:
                sender.area = sender.time = 0.0
            sender.step(float(wait))
    times = [sender.time for sender in team]
    return Simulated(*_ratio([sender.area for sender in team], times), *_ratio([each] * senders, times))


class _Sender:
    def __init__(self, scenario, rng):
        self.scenario, self.rng = scenario, rng
        self.state, self.age, self.area, self.time = 0, 0.0, 0.0, 0.0
        self.step(0.0)

    def step(self, wait):
        self.pass_time(wait)
        if "transitions" in self.scenario:
            self.jump(self.scenario["transitions"][self.state])
        met = self.state
        state = self.scenario["states"][met]
        forward, backward = _draw(state["forward"], self.rng), _draw(state.get("backward", 0), self.rng)
        delivered = self.rng.random() >= state.get("loss", 0)
        self.pass_time(forward)
        if delivered:
            self.age = forward
        self.pass_time(backward)
        self.feedback = met, self.age, forward + backward, delivered

    def pass_time(self, span):
        penalty = self.scenario["penalty"]
        self.area += _area(penalty, self.age + span) - _area(penalty, self.age)
        self.age += span
        self.time += span
        while "rates" in self.scenario:
            rates = [
                0 if to == self.state else rate for to, rate in enumerate(self.scenario["rates"][self.state])
            ]
            span -= self.rng.expovariate(sum(rates)) if sum(rates) else math.inf
            if span < 0:
                break
            self.jump(rates)

    def jump(self, weights):
        self.state = self.rng.choices(range(len(weights)), weights)[0]


def _draw(delay, rng):
    match delay:
        case int() | float():
            return delay
        case {"shift": shift, **rest}:
            return shift + _draw(rest, rng)
        case {"kind": "constant", "value": value}:
            return value
        case {"kind": "uniform", "low": low, "high": high}:
            return rng.uniform(low, high)
        case {"kind": "exponential", "mean": mean}:
            return rng.expovariate(1 / mean)
        case {"kind": "lognormal", "sigma": sigma}:
            return rng.lognormvariate(delay.get("mu", 0), sigma)
        case {"kind": "discrete", "values": values, "probs": probs}:
            return rng.choices(values, probs)[0]
    raise ValueError(f"the simulator does not know {delay}")


def _area(penalty, age):
    match penalty:
        case {"kind": "linear", "slope": slope}:
            return slope * age * age / 2
        case {"kind": "power", "exponent": exponent}:
            return penalty.get("scale", 1) * age ** (exponent + 1) / (exponent + 1)
        case {"kind": "exponential", "rate": rate}:
            return math.expm1(rate * age) / rate - age
        case {"kind": "log"}:
            return (1 + age) * math.log1p(age) - age
        case {"kind": "staircase", "edges": edges, "levels": levels}:
            rises = zip(edges, levels, levels[1:], strict=False)
            return levels[0] * age + sum((high - low) * max(age - edge, 0) for edge, low, high in rises)
    raise ValueError(f"the simulator does not know {penalty}")


def _ratio(totals, times):
    ratio = sum(totals) / sum(times)
    spread = statistics.stdev(total - ratio * time for total, time in zip(totals, times, strict=True))
    return ratio, spread / statistics.mean(times) / math.sqrt(len(times))
