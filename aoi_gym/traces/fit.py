"""The i.i.d. scenario that a delay log suggests."""

from typing import Any

from aoi_gym.model.discrete_delays import Empirical
from aoi_gym.model.formula_penalties import Linear
from aoi_gym.model.scenario import Scenario
from aoi_gym.traces.trace import Trace


def fit_scenario(trace: Trace, penalty: Any = None, max_rate: float | None = None) -> Scenario:
    """The log's delays and loss, as if independent, in milliseconds. The penalty defaults to the age."""
    answered = ~trace.lost
    return Scenario(
        forward=Empirical(trace.forward[answered].tolist()),
        backward=Empirical(trace.backward[answered].tolist()),
        loss=float(trace.lost.mean()),
        penalty=Linear(1.0) if penalty is None else penalty,
        max_rate=max_rate,
    )
