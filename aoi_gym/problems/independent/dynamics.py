"""The paper's model as the environments use it: with scales, an expected reward, and any link."""

import copy
from typing import Any

from aoi_gym.numerics.types import Real
from aoi_gym.problems.dynamics import ExpectedStep, Step
from aoi_gym.problems.independent.model import PaperModel
from aoi_gym.problems.independent.scales import scales_of
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.epoch import Epoch
from aoi_gym.problems.links import Link
from aoi_gym.problems.scales import Scales
from aoi_gym.problems.trial import Trial


class IndependentDynamics(PaperModel):
    def __init__(self, scenario: Scenario, link: Link | None = None):
        super().__init__(scenario, link)
        self.has_optimum = self.has_shadow = link is None

    def model_scales(self) -> Scales:
        return scales_of(self.scenario)

    def run_trial(self, count: int | None, steps: int) -> Trial:
        # On a copy, since a user's link may keep a state of its own.
        return PaperModel(self.scenario, copy.copy(self.link)).run_trial(count, steps)

    def expected_step(self) -> ExpectedStep:
        if not self.has_optimum:
            raise ValueError("reward='expected' needs a scenario's distributions: use 'sampled' on this link")
        return MeanStep(self.scenario).of_step


class MeanStep:
    """A step with its delays and loss averaged out. It does not use the optimum."""

    def __init__(self, scenario: Scenario, loss: float | None = None):
        epoch = Epoch(scenario, level=2)  # far finer than a learner can tell
        self._penalty, self._loss = scenario.penalty, scenario.loss if loss is None else loss
        self._round_trip = scenario.mean_round_trip
        self._one_way = epoch.expected_penalty((scenario.forward,), with_retries=False)
        self._two_way = epoch.expected_penalty((scenario.forward, scenario.backward), with_retries=False)
        self._after_delivery = float(self._two_way.integral(0.0) - self._one_way.integral(0.0))

    def penalty(self, age: Real, wait: Real) -> Real:
        delivered = self._one_way.integral(age + wait) + self._after_delivery
        lost = self._two_way.integral(age + wait)
        return (1 - self._loss) * delivered + self._loss * lost - self._penalty.integral(age)

    def of_step(self, step: Step, _: object) -> tuple[Any, Any]:
        return self.penalty(step.age, step.wait), step.wait + self._round_trip
