"""The delays and losses that a run meets too seldom, in a form that can be drawn on purpose."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from aoi_gym.checks import store
from aoi_gym.delays.base import Delay
from aoi_gym.numerics.types import Array
from aoi_gym.problems.dynamics import Step
from aoi_gym.problems.scenario import BaseScenario

_LONGEST = 1e6  # mean round trips; a policy's float32 inputs lose a whole round trip not far beyond
_LARGEST_COST = 1e100  # leaves room before overflow
_HEAVY = 3  # a tail matters if its share of the cost is this many times its share of the packets
_FORCED_LOSS = 0.5


@dataclass(frozen=True, eq=False)
class _Tail:
    """Stands in for a delay, and draws only its longest values: some by their odds, most by their cost."""

    values: Array
    true_odds: Array
    odds: Array
    cost_share: float  # of the delay's mean cost and mean length

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.choice(self.values, size, p=self.odds)

    def weight(self, drawn: Array) -> Array:
        index = np.minimum(self.values.searchsorted(drawn), len(self.values) - 1)
        return self.true_odds[index] / self.odds[index]


class RarePackets(NamedTuple):
    """One kind of rare packet. Links that have none of that kind are left as they are in `scenario`."""

    field: str  # "forward", "backward" or "loss"
    scenario: BaseScenario  # in which they are common
    by_link: Sequence[Any]  # a `_Tail`, or the true loss; None where there is nothing rare

    def weight(self, step: Step, link_met: Any) -> Array:
        """The true odds of each packet over the odds that it was drawn with; zero if it is not rare."""
        weight, link_met = np.zeros(np.size(link_met)), np.ravel(link_met)
        for index, rare in enumerate(self.by_link):
            if isinstance(rare, _Tail):
                weight += (link_met == index) * rare.weight(np.ravel(getattr(step, self.field)))
            elif rare is not None:
                weight += (link_met == index) * (1 - np.ravel(step.delivered)) * rare / _FORCED_LOSS
        return weight

    @property
    def cost_share(self) -> float:
        return max(getattr(rare, "cost_share", 0.0) for rare in self.by_link)


def rare_packets(scenario: BaseScenario, share: float) -> list[RarePackets]:
    """The heavy tails beyond this share of the packets, and the losses that are rarer than it."""
    found, links = [], scenario._links()
    for field in ("forward", "backward", "loss"):
        if field == "loss":
            by_link = [link.loss if 0 < link.loss < share else None for link in links]
        else:
            by_link = [_tail_of(getattr(link, field), scenario, share) for link in links]
        changed = [copy.copy(link) for link in links]
        for link, rare in zip(changed, by_link, strict=True):
            if rare is not None:
                store(link, **{field: _FORCED_LOSS if field == "loss" else rare})
        if any(rare is not None for rare in by_link):
            found.append(RarePackets(field, scenario._with_links(changed), by_link))
    return found


def _tail_of(delay: Delay, scenario: BaseScenario, share: float) -> _Tail | None:
    trip, integral = scenario.mean_round_trip, scenario.penalty.integral
    values, odds = delay.excess_atoms.shifted(delay.lower)
    is_rare = np.cumsum(odds[::-1])[::-1] <= share
    usable = (odds > 0) & (values <= min(_LONGEST * trip, delay.expect(integral).reach))
    values, odds, is_rare = values[usable], odds[usable], is_rare[usable]
    with np.errstate(over="ignore"):
        costs = np.abs(integral(values))
    usable = costs < _LARGEST_COST
    values, odds, is_rare, costs = values[usable], odds[usable], is_rare[usable], (odds * costs)[usable]
    # By length too, since a policy's wait can grow with the age even where the penalty is flat.
    sizes = costs / (costs.sum() or 1) + odds * values / (odds @ values or 1)
    if not sizes[is_rare].sum() > 2 * _HEAVY * odds[is_rare].sum():
        return None
    chosen = odds[is_rare] / odds[is_rare].sum() + 3 * sizes[is_rare] / sizes[is_rare].sum()
    return _Tail(values[is_rare], odds[is_rare], chosen / chosen.sum(), float(sizes[is_rare].sum() / 2))
