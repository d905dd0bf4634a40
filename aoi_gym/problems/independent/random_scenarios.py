"""Ordinary scenarios that nobody tuned for. A seed keeps its scenario in every release."""

import math
import random
import warnings
from collections.abc import Sequence
from typing import TypeVar

from aoi_gym.checks import whole
from aoi_gym.problems.independent.optimum import IndependentOptimum
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.optimum import AccuracyWarning, Thresholds
from aoi_gym.specs import Spec

_PENALTIES = (
    "linear",
    "linear",
    "power",
    "power",
    "log",
    "exponential",
    "ou",
    "staircase",
    "deadline",
    "deadline",
)
_LEAST_GAIN = 0.03  # zero-wait's gap
_LATE_SHARES = (0.002, 0.6)  # of the time, past a deadline

Item = TypeVar("Item")


class _Dice:
    """Only `random.random` is promised to give the same numbers in every Python."""

    def __init__(self, seed: int):
        self.share = random.Random(seed).random

    def pick(self, items: Sequence[Item]) -> Item:
        return items[int(self.share() * len(items))]

    def between(self, low: float, high: float, unit: float = 1.0) -> float:
        """Evenly in the logarithm, to three digits."""
        return float(f"{unit * low * (high / low) ** self.share():.3g}")


def random_scenario(seed: int) -> Scenario:
    """An ordinary scenario with independent delays, on which waiting gains at least 3%.

    It has light to moderate tails, a loss of up to 0.9, one of the common penalties and a time unit from
    0.001 to 1,000. About a third have a rate limit, which binds.
    """
    dice = _Dice(whole("seed", seed, 0))
    # These two are drawn once, or redrawing would favour the kinds on which waiting gains most.
    penalty, is_limited = dice.pick(_PENALTIES), dice.share() < 1 / 3
    while True:
        try:
            with warnings.catch_warnings(action="error", category=AccuracyWarning):
                if _is_worth_learning(scenario := _draw(dice, penalty, is_limited)):
                    return scenario
        except (ValueError, AccuracyWarning):  # an infinite average, or nearly
            continue


def _draw(dice: _Dice, penalty: str, is_limited: bool) -> Scenario:
    unit = 10.0 ** dice.pick(range(-3, 4))
    forward = _delay(dice, unit)
    backward = (
        _delay(dice, unit * dice.between(0.1, 1)) if dice.share() < 0.6 else unit * dice.pick((0, 0.2, 0.5))
    )
    loss = dice.pick((0.0, round(0.4 * dice.share(), 2), round(0.9 * dice.share(), 2)))
    link = Scenario(forward, backward, loss, "linear")
    max_rate = dice.between(0.15, 0.7, 1 / link.mean_round_trip) if is_limited else None
    spacing = (1 / max_rate if max_rate else link.mean_round_trip) / (1 - loss)  # between deliveries
    return link.replace(penalty=_penalty(dice, penalty, spacing), max_rate=max_rate)


def _delay(dice: _Dice, unit: float) -> Spec:
    match dice.pick(("lognormal", "lognormal", "exponential", "gamma", "weibull", "uniform", "discrete")):
        case "lognormal":
            return {"kind": "lognormal", "sigma": dice.between(0.5, 1.5), "mu": round(math.log(unit), 3)}
        case "exponential":
            return {"kind": "exponential", "mean": dice.between(0.5, 2, unit)}
        case "gamma" | "weibull" as kind:
            shapes = (0.3, 2) if kind == "gamma" else (0.55, 1.5)
            return {"kind": kind, "shape": dice.between(*shapes), "scale": dice.between(0.5, 2, unit)}
        case "uniform":
            return {"kind": "uniform", "low": 0, "high": dice.between(1, 4, unit)}
    slow, values = dice.between(0.02, 0.3), [dice.between(0.2, 1, unit), dice.between(3, 30, unit)]
    return {"kind": "discrete", "values": values, "probs": [round(1 - slow, 6), slow]}


def _penalty(dice: _Dice, kind: str, spacing: float) -> Spec:
    fields: Spec = {}
    if kind == "linear":
        fields = {"slope": dice.between(0.1, 10)}
    elif kind == "power":
        fields = {"exponent": dice.pick((0.5, 1.5, 2, 2))}
    elif kind == "exponential":
        fields = {"rate": dice.between(0.03, 0.2, 1 / spacing)}
    elif kind == "ou":
        fields = {"theta": dice.between(0.01, 0.2, 1 / spacing), "sigma": 1}
    elif kind == "staircase":
        edges = [dice.between(low, high, spacing) for low, high in ((1, 2), (2.5, 4), (5, 10))]
        fields = {"edges": edges, "levels": [0, 1, dice.between(2, 4), dice.between(5, 12)]}
    elif kind == "deadline":
        fields = {"age": dice.between(1.5, 7, spacing)}
    return {"kind": kind, **fields}


def _is_worth_learning(scenario: Scenario) -> bool:
    optimum = IndependentOptimum(scenario)
    best, zero_wait = optimum.solution, optimum.threshold_performance(Thresholds(0, 0))
    if scenario.max_rate and not best.sample_price:
        return False
    if scenario.penalty.kind == "deadline" and not _LATE_SHARES[0] < best.average_penalty < _LATE_SHARES[1]:
        return False
    regret = zero_wait.average_penalty + best.sample_price * zero_wait.sampling_rate - best.beta
    return best.average_penalty > 0 and regret >= _LEAST_GAIN * best.average_penalty
