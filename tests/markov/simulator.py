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
        self.rng, self.area_up_to = rng, _integral(scenario["penalty"])
        self.transitions = scenario.get("transitions")
        self.rates = [
            [0 if target == source else rate for target, rate in enumerate(row)]
            for source, row in enumerate(scenario.get("rates") or [])
        ]
        self.states = [
            (_sampler(state["forward"], rng), _sampler(state.get("backward", 0), rng), state.get("loss", 0))
            for state in scenario["states"]
        ]
        self.age = self.area = self.time = 0.0
        self.enter(0)
        self.step(0.0)

    def step(self, wait):
        self.pass_time(wait)
        if self.transitions:
            self.jump(self.transitions[self.state])
        met = self.state
        draw_forward, draw_backward, loss = self.states[met]
        forward, backward, delivered = draw_forward(), draw_backward(), self.rng.random() >= loss
        self.pass_time(forward)
        if delivered:
            self.age = forward
        self.pass_time(backward)
        self.feedback = met, self.age, forward + backward, delivered

    def pass_time(self, span):
        self.area += self.area_up_to(self.age + span) - self.area_up_to(self.age)
        self.age += span
        self.time += span
        while self.time_to_jump < span:
            span -= self.time_to_jump
            self.jump(self.rates[self.state])
        self.time_to_jump -= span

    def jump(self, weights):
        self.enter(self.rng.choices(range(len(weights)), weights)[0])

    def enter(self, state):
        leaving = sum(self.rates[state]) if self.rates else 0
        self.state, self.time_to_jump = state, self.rng.expovariate(leaving) if leaving else math.inf


def _sampler(delay, rng):
    match delay:
        case int() | float():
            return lambda: delay
        case {"shift": shift, **rest}:
            draw = _sampler(rest, rng)
            return lambda: shift + draw()
        case {"kind": "constant", "value": value}:
            return lambda: value
        case {"kind": "uniform", "low": low, "high": high}:
            return lambda: rng.uniform(low, high)
        case {"kind": "exponential", "mean": mean}:
            return lambda: rng.expovariate(1 / mean)
        case {"kind": "lognormal", "sigma": sigma}:
            return lambda: rng.lognormvariate(delay.get("mu", 0), sigma)
        case {"kind": "discrete", "values": values, "probs": probs}:
            return lambda: rng.choices(values, probs)[0]
    raise ValueError(f"the simulator does not know {delay}")


def _integral(penalty):
    match penalty:
        case {"kind": "linear", "slope": slope}:
            return lambda age: slope * age * age / 2
        case {"kind": "power", "exponent": exponent}:
            return lambda age: penalty.get("scale", 1) * age ** (exponent + 1) / (exponent + 1)
        case {"kind": "exponential", "rate": rate}:
            return lambda age: math.expm1(rate * age) / rate - age
        case {"kind": "log"}:
            return lambda age: (1 + age) * math.log1p(age) - age
        case {"kind": "staircase", "edges": edges, "levels": levels}:
            rises = [(edge, high - low) for edge, low, high in zip(edges, levels, levels[1:], strict=False)]
            return lambda age: (
                levels[0] * age + sum([rise * (age - edge) for edge, rise in rises if age > edge])
            )
    raise ValueError(f"the simulator does not know {penalty}")


def _ratio(totals, times):
    ratio = sum(totals) / sum(times)
    spread = statistics.stdev(total - ratio * time for total, time in zip(totals, times, strict=True))
    return ratio, spread / statistics.mean(times) / math.sqrt(len(times))
