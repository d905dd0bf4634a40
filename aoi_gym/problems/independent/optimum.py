"""The paper's optimum: its thresholds, what any other wait costs, and the paper's rivals."""

import functools
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import stacked
from aoi_gym.problems.independent.model import State
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.epoch import Epoch
from aoi_gym.problems.independent.solver.sum_distribution import SumDistribution
from aoi_gym.problems.independent.solver.threshold import Solution, iid_performance, solve_in_full
from aoi_gym.problems.optimum import Description, Feedbacks, Optimum, Performance, SimpleRule, Thresholds

# Whether each ignores the backward delay, and whether the loss.
RIVALS = {"1-way": (True, False), "2-wayEF": (False, True), "1-wayEF": (True, True)}
_CELLS = 1 << 14  # below the threshold; the error falls with the square of the spacing, to about 1e-8


class _Curve(NamedTuple):
    ages: Array
    values: Array


class IndependentOptimum(Optimum):
    @functools.cached_property
    def _solved(self) -> tuple[Solution, Epoch]:
        return solve_in_full(self.scenario)

    @property
    def solution(self) -> Solution:
        return self._solved[0]

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.solution.threshold, self.solution.threshold_max, self.solution.mix_probability)

    def wait(self, observations: Array, rng: np.random.Generator) -> Array:
        return self.thresholds.wait(observations, rng)

    def threshold_performance(self, thresholds: Thresholds) -> Performance:
        return iid_performance(self.scenario, *thresholds)

    def describe(self) -> Description:
        shorter, longer, share = self.thresholds
        if self.solution.zero_wait_optimal:
            return Description("Never wait: after an ACK or a NACK, send at once.")
        rule = f"After an ACK, wait until the age is {shorter:.4g}"
        if longer != shorter:
            rule += f" with probability {share:.4g}, and otherwise until it is {longer:.4g}"
        return Description(f"{rule}; after a NACK, send at once." if self.scenario.loss else f"{rule}.")

    def simple_rules(self) -> list[SimpleRule]:
        return [self.threshold_rule(name, rival_thresholds(self.scenario, name)) for name in RIVALS]

    def feedbacks_to_draw(self) -> list[Feedbacks]:
        """Around the threshold, with a backward delay that is typical for each age."""
        forward, backward, trip = self.scenario.forward, self.scenario.backward, self.scenario.typical_age
        ages = np.linspace(forward.lower + backward.lower, 2 * max(self.solution.threshold_max, trip), 200)
        delays = backward.average * np.minimum(ages / trip, 1)
        late = ages >= self.solution.threshold  # a NACK follows a sample, so it finds no other age
        return [
            Feedbacks("Policy", True, stacked(ages, delays, 1.0)),
            Feedbacks("Policy", False, stacked(ages[late], delays[late], 0.0)),
        ]

    @functools.cached_property
    def _retry_correction(self) -> _Curve:
        """By how much q overstates sampling at each age: if the sample is lost, there is time to wait.

        Built on first use, since an environment or an oracle needs only the solution.
        """
        scenario, threshold = self.scenario, self.solution.threshold
        trip = SumDistribution(
            scenario, (scenario.forward, scenario.backward), with_retries=False, cells=_CELLS
        )
        ages, correction = np.linspace(0, max(threshold - trip.origin, 0), _CELLS), np.zeros(_CELLS)
        if threshold > trip.origin:
            early = self._zero_wait_value(trip.origin + ages) - self._zero_wait_value(np.array(threshold))
            spectrum = (
                scipy.fft.rfft(early, 2 * _CELLS) * scipy.fft.rfft(trip.masses(ages[1]), 2 * _CELLS).conj()
            )
            correction[:-1] = scenario.loss * scipy.fft.irfft(spectrum)[: _CELLS - 1]
        return _Curve(ages, correction)

    def advantage(self, state: State[Array], wait: Array) -> Array:
        sampled, best = state.age + wait, np.maximum(state.age, self.solution.threshold)
        advantage = self._zero_wait_value(sampled) - self._zero_wait_value(best)
        correction = np.interp(sampled, self._retry_correction.ages, self._retry_correction.values)
        return np.maximum(advantage - correction, 0)

    def _zero_wait_value(self, age: Array) -> Array:
        """q: the cost to the next delivery of sampling at this age, less the price of the age."""
        return self._solved[1].at_delivery.integral(age) - self.solution.beta * age


def rival_thresholds(scenario: Scenario, name: str) -> Thresholds:
    """The optimum of a link without the backward delay, the loss or both, as the rival imagines it."""
    ignores_feedback_delay, ignores_loss = RIVALS[name]
    loss = 0.0 if ignores_loss else scenario.loss
    if ignores_feedback_delay and not (scenario.forward.average or scenario.max_rate):
        return Thresholds(0.0, 0.0)  # on that link no time passes
    backward = 0.0 if ignores_feedback_delay else scenario.backward
    return IndependentOptimum(scenario.replace(backward=backward, loss=loss)).thresholds
