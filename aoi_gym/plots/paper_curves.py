"""The settings of the paper's four numerical figures, and their exact curves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.problems.independent.kind import KIND
from aoi_gym.problems.independent.optimum import RIVALS, rival_thresholds
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.solving import solution_of, threshold_performance

Curves = dict[str, Array]  # each policy's average penalty along a figure's axis


@dataclass(frozen=True)
class PaperFigure:
    name: str  # of its files
    parameter: str  # the heading of its CSV's first column
    axis_label: str
    settings: str
    values: Array
    scenario_at: Callable[[float], Scenario]

    def curves(self) -> Curves:
        points = [average_penalties(self.scenario_at(value)) for value in self.values.tolist()]
        return {policy: np.array([point[policy] for point in points]) for policy in points[0]}


def average_penalties(scenario: Scenario) -> dict[str, float]:
    # With no rate limit, no policy mixes two thresholds.
    thresholds = {"optimal": solution_of(scenario).threshold, "zero-wait": 0.0}
    thresholds |= {name: rival_thresholds(scenario, name).threshold for name in RIVALS}
    return {name: threshold_performance(scenario, at).average_penalty for name, at in thresholds.items()}


def _scenario(name: str, **changes: object) -> Scenario:
    return Scenario.from_dict(KIND.named[name] | changes)


_SIGMAS = np.arange(10, 26) / 10
_ATTEMPTS = np.arange(2, 21) / 2
_ATTEMPTS_LABEL = r"attempts per delivery, $1/(1-\alpha)$"

FIGURES = (
    PaperFigure(
        "forward-sigma",
        "forward_sigma",
        r"forward delay's $\sigma_1$",
        r"$\sigma_2 = 1.5,\ \alpha = 0.8$",
        _SIGMAS,
        lambda sigma: _scenario("paper", forward={"kind": "lognormal", "sigma": sigma}),
    ),
    PaperFigure(
        "backward-sigma",
        "backward_sigma",
        r"backward delay's $\sigma_2$",
        r"$\sigma_1 = 1.5,\ \alpha = 0.8$",
        _SIGMAS,
        lambda sigma: _scenario("paper", backward={"kind": "lognormal", "sigma": sigma}),
    ),
    PaperFigure(
        "heavy-forward-loss",
        "attempts_per_delivery",
        _ATTEMPTS_LABEL,
        r"$\sigma_1 = 2.3,\ \sigma_2 = 1.5$",
        _ATTEMPTS,
        lambda attempts: _scenario("heavy-forward", loss=1 - 1 / attempts),
    ),
    PaperFigure(
        "heavy-backward-loss",
        "attempts_per_delivery",
        _ATTEMPTS_LABEL,
        r"$\sigma_1 = 1.5,\ \sigma_2 = 2.3$",
        _ATTEMPTS,
        lambda attempts: _scenario("heavy-backward", loss=1 - 1 / attempts),
    ),
)
