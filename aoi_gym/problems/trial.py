"""A short zero-wait trial: all that a learner is told of the link before it starts."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from aoi_gym.model.link import Link
from aoi_gym.numerics.types import Array
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.catalogue import AnyScenario
from aoi_gym.problems.independent.model import Dynamics
from aoi_gym.problems.independent.scales import Scales, last_jump, penalty_rise
from aoi_gym.problems.markov.link import MarkovLink

TRIAL_STEPS = 2048  # gives an order of magnitude even under a heavy tail, for 1% of a training budget
_N_ENVS = 32  # few enough that each sees a link change state
_FINENESS = 2 ** (1 / 8)  # of the search for the time scale
_HEADROOM = 1.5  # puts the ages at which waiting pays in the middle of the features' range
# Stock learners start with wide noise. With a longer reach or a later knee, its long waits cost so much that
# they flee to zero-wait, where no gradient leads back.
_REACH, _KNEE = (4, 32), 1 / 8  # in time scales
_REACH_PER_SPREAD = 2 / 3  # keeps max_wait above twice the threshold up to lognormal delays of sigma 2.6


@dataclass(frozen=True, eq=False)
class Trial:
    """One entry for each step."""

    penalties: Array
    round_trips: Array
    ages: Array  # at its end
    delivered: Array
    renewal_state: int | None  # of a Markov link: the one that delivered most, which makes epochs short

    @property
    def average_penalty(self) -> float:
        duration = float(self.round_trips.sum())
        return float(self.penalties.sum()) / duration if duration else 0.0

    @property
    def spread(self) -> float:
        """Of the round trips. A heavy tail hides its best threshold from a short trial, but shows in this."""
        return float(np.mean(self.round_trips**2) / (self.round_trips.mean() ** 2 or 1.0))

    def scales(self, penalty: Penalty, max_rate: float | None) -> Scales:
        """Units for a learner, from these steps, the penalty and the rate limit alone."""
        time = max(_HEADROOM * self._balance_time(penalty), self._least_spacing(max_rate)) or 1.0
        longest = float(self.ages.max())
        # A wait may have to last until a deadline, or until a Markov link's outage has passed.
        reach = min(last_jump(penalty, time), math.inf if max_rate else longest)
        reach = reach if self.renewal_state is None else max(reach, longest)
        max_wait = max(float(np.clip(_REACH_PER_SPREAD * self.spread, *_REACH)) * time, reach)
        return Scales(time, penalty_rise(penalty, time), max_wait, _KNEE)

    def typical_spacing(self, penalty: Penalty, max_rate: float | None) -> float:
        """The order of magnitude of a good time between deliveries."""
        return max(self._balance_time(penalty), self._least_spacing(max_rate))

    @property
    def _delivery(self) -> float:
        return max(float(self.delivered.mean()), 1 / len(self.delivered))

    def _least_spacing(self, max_rate: float | None) -> float:
        return 1 / (max_rate * self._delivery) if max_rate else 0.0

    def _balance_time(self, penalty: Penalty) -> float:
        """The age at which what the penalty lacks before it equals what it gains in longer round trips."""
        time, longest = float(self.round_trips.mean()), float(self.ages.max())
        while 0 < time < longest:
            level, area = float(penalty(time)), float(penalty.integral(time))
            slow = self.round_trips[self.round_trips > time]
            excess = float(np.sum(penalty.integral(slow) - area - level * (slow - time))) / len(self.ages)
            if time * level - area > excess / self._delivery + 1e-9 * abs(time * level):
                break
            time *= _FINENESS
        return time


def zero_wait_trial(
    link: Link | MarkovLink, scenario: AnyScenario, n_envs: int | None = _N_ENVS, steps: int = TRIAL_STEPS
) -> Trial:
    """Of `scenario`, only the penalty and the rate limit are read.

    The seed is fixed, so that a saved model finds the same scales in any process.
    """
    dynamics, rng = Dynamics[Array](copy.copy(link), scenario.penalty, n_envs), np.random.default_rng(0)
    dynamics.start(rng)
    rows, state, is_markov = [], dynamics.state, isinstance(link, MarkovLink)
    delivering_states = [state.link_state]
    # In a state with no delay, time would never pass, and so the link never move.
    pause = 1 / scenario.max_rate if is_markov and scenario.max_rate else 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(steps // (n_envs or 1)):
            wait = pause * (state.round_trip == 0) if pause else 0 * state.age
            rows.append((*dynamics.advance(rng, wait), state.age, state.ack))
            if is_markov:
                delivering_states.append(state.select(state.ack == 1).link_state)
    penalties, round_trips, ages, delivered = (np.ravel(column) for column in zip(*rows, strict=True))
    if not np.isfinite(penalties).all():
        raise OverflowError("the penalty overflows on this link: use one that grows more slowly")
    renewal_state = int(np.bincount(np.hstack(delivering_states)).argmax()) if is_markov else None
    return Trial(penalties, round_trips, ages, delivered, renewal_state)
