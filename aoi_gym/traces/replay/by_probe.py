"""Replay a log probe by probe: each packet meets the next probe's fate, whenever it is sent."""

import numpy as np

from aoi_gym.agents.policies import WaitingRule
from aoi_gym.numerics.types import Indices
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.columns import stacked
from aoi_gym.problems.independent.model import transition
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.totals import BLOCKS, Totals


def play_by_probe(link: TraceLink, penalty: Penalty, rule: WaitingRule, order: Indices) -> Totals:
    """Meet the probes with the indices in `order`, in a loop.

    No fate depends on the waits, so all the stretches from one ACK to the next can be played at once.
    """
    forward, backward, delivered = link.outcome(order)
    place, totals = np.flatnonzero(delivered), Totals()
    age, waited = forward[place] + backward[place], np.zeros(len(place))
    with np.errstate(over="ignore", invalid="ignore"):
        while len(place):
            wait = rule(stacked(age, backward[place], delivered[place]), waited)
            spacing = forward[place] + backward[place] + wait
            place = (place + 1) % len(order)
            step = age, wait, forward[place], backward[place], delivered[place]
            age, _, cost = transition(penalty.integral, penalty.integral(age), *step)
            totals.add(place * BLOCKS // len(order), cost, wait + forward[place] + backward[place], spacing)
            lost = delivered[place] == 0
            place, age, waited = place[lost], age[lost], (waited + wait)[lost]
    return totals
