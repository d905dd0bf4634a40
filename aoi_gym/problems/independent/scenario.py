"""The problem to solve: a link, a penalty and perhaps a rate limit."""

import math
from dataclasses import dataclass

from aoi_gym.checks import rate_limit, store
from aoi_gym.delays.base import Delay
from aoi_gym.delays.kinds import DelayLike
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.custom import CustomPenalty
from aoi_gym.penalties.kinds import PenaltyLike
from aoi_gym.problems.scenario import BaseScenario, OneLinkScenario


@dataclass(frozen=True, init=False)
class Scenario(OneLinkScenario):
    """An immutable sampling problem. Creating one checks that its average penalty is finite.

    Args:
        forward: The delay of a sample: a number, a list of samples, a short form such as "lognormal:1.5",
            a dict, a class from `aoi_gym.delays` or a SciPy distribution.
        backward: The delay of the ACK or NACK, in the same forms. By default feedback is instant.
        loss: The probability that a sample is lost, in [0, 1).
        penalty: Required. A short form such as "linear", a dict, a class from `aoi_gym.penalties` or any
            non-decreasing callable of the age.
        max_rate: The most samples per unit of time, on average. None or infinity is no limit. With a
            limit, both delays may be zero.
    """

    kind = "independent"

    forward: Delay
    backward: Delay
    loss: float
    penalty: Penalty
    max_rate: float | None = None

    def __init__(
        self,
        forward: DelayLike,
        backward: DelayLike = 0.0,
        loss: float = 0.0,
        penalty: PenaltyLike | None = None,
        max_rate: float | None = None,
    ):
        self._store_link(forward, backward, loss)
        store(self, max_rate=rate_limit(max_rate))
        if not self.typical_age:
            raise ValueError(
                "both delays are zero, so no time would pass: make at least one positive, or set max_rate"
            )
        self._store_penalty(penalty, self.typical_age)
        self._check_finite_average()
        self.check_penalty(self.least_spacing)

    @property
    def typical_age(self) -> float:
        """A rough unit of time, which is never zero."""
        return self.mean_round_trip or self.least_spacing

    @property
    def least_spacing(self) -> float:
        """The least mean time between deliveries that the rate limit allows."""
        return 1 / (self.max_rate * (1 - self.loss)) if self.max_rate else 0.0

    def check_penalty(self, threshold: float) -> None:
        """Raise if a callable penalty decreases or fails at any age likely under this threshold."""
        if isinstance(self.penalty, CustomPenalty):
            trip = sum(delay.expect(self.penalty.integral).reach for delay in (self.forward, self.backward))
            # More retries than this happen once in 10¹² epochs.
            retries = math.log(1e-12) / math.log(self.loss) if self.loss else 0.0
            self.penalty.checked_integral(
                threshold + 2 * trip + retries * min(trip, 2 * self.mean_round_trip)
            )

    def _check_finite_average(self) -> None:
        rate = self.penalty.growth_rate
        is_custom = isinstance(self.penalty, CustomPenalty)
        for name, delay in (("forward", self.forward), ("backward", self.backward)):
            if rate and math.isinf(delay.log_mgf(rate)):
                raise ValueError(
                    f"the average penalty is infinite: the penalty grows exponentially, at rate {rate:.4g}, "
                    f"and the {name} delay's tail is too heavy; use a lighter tail or a slower penalty"
                )
            is_in_doubt = not rate and (is_custom or not delay.has_all_moments)
            if is_in_doubt and math.isinf(delay.expect(self.penalty.integral).value):
                raise ValueError(
                    f"the average penalty is infinite: the {name} delay's tail is too heavy, with too few "
                    "finite moments (age^n needs n + 1 of them); use a lighter tail or a slower penalty"
                )
        if rate and self.loss:
            most_loss = math.exp(-self.forward.log_mgf(rate) - self.backward.log_mgf(rate))
            if self.loss >= most_loss * (1 - 1e-12):
                raise ValueError(
                    f"the average penalty is infinite: with a penalty that grows exponentially at rate "
                    f"{rate:.4g}, loss must be below {most_loss:.6g}, got {self.loss:g}"
                )
        if math.isinf(self.penalty.error_near_zero(self.forward)):
            raise ValueError(
                "the average penalty is minus infinity: the age returns to zero, where the penalty's pole "
                "has no finite integral; shift the forward delay or the penalty"
            )


def require_independent(scenario: BaseScenario, what: str, instead: str) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise ValueError(
            f"{what} assumes independent delays, on the paper's i.i.d. link with no battery: {instead}"
        )
    return scenario
