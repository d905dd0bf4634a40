"""Short ways to write scenarios, and random ones for property tests."""

import json
from pathlib import Path

from hypothesis import strategies as st

from aoi_gym import Scenario, delays, penalties

NO_DELAY = delays.Constant(0)
AGE = penalties.Linear(1)

LIGHT = Scenario(delays.Gamma(0.5, 4), delays.Uniform(0.1, 0.5), 0.25, AGE)
RANDOMIZED = Scenario(
    delays.Discrete([1, 15], [0.9, 0.1]),
    delays.Constant(2),
    0.2,
    penalties.Staircase([6, 12, 25], [0, 1, 3, 10]),
    max_rate=0.077,
)

EVERY_PENALTY = [
    penalties.Linear(2),
    penalties.Power(0.5, 3),
    penalties.Power(2),
    penalties.Exponential(0.03),
    penalties.Log(),
    penalties.Staircase([1, 4, 9], [-1, 0, 2, 5]),
    penalties.Deadline(4),
    penalties.OrnsteinUhlenbeck(0.05, 1, h=1, r=50),
    penalties.Kalman([[0.1, -0.3], [0.2, 0.05]], [[1, 0], [0.5, 0.8]], [[1, 0.2]], [[25]]),
    penalties.Information(0.9),
]
EVERY_DELAY = [
    delays.Constant(2, shift=1),
    delays.Discrete([3, 0, 7], [0.2, 0.7, 0.1], shift=0.5),
    delays.Empirical([1, 1, 2.5, 9]),
    delays.Uniform(1, 4, shift=2),
    delays.Exponential(2, shift=1),
    delays.Gamma(0.4, 3),
    delays.Lomax(6, 5),
    delays.LogNormal(0.7, mu=0.3, shift=0.2),
    delays.Pareto(6, 2, shift=1),
    delays.Weibull(1.5, 3, shift=0.5),
    delays.Geometric(0.3, shift=0.5),
    delays.Mixture([delays.Uniform(0, 1), {"kind": "uniform", "low": 2, "high": 5}], [0.7, 0.3], shift=1),
]


def kind(part):
    return part.kind


def sizes(low, high):
    return st.floats(low, high).map(lambda value: round(value, 3))


random_delays = st.one_of(
    st.builds(delays.LogNormal, sizes(0.2, 2.5), sizes(-1, 1)),
    st.builds(delays.Gamma, sizes(0.1, 4), sizes(0.2, 5), shift=st.sampled_from([0, 1])),
    st.builds(delays.Lomax, sizes(3.1, 6), sizes(0.5, 5)),
    st.builds(delays.Uniform, sizes(0, 1), sizes(1.5, 9)),
    st.builds(
        lambda long, p: delays.Discrete([0.25, long], [1 - p, p]), st.integers(1, 60), sizes(0.01, 0.5)
    ),
)
random_penalties = st.one_of(
    st.builds(penalties.Linear, sizes(0.1, 5)),
    st.just(penalties.Power(2)),
    st.builds(
        lambda a, b: penalties.Staircase([a, a + b], [1, 2, 6]), st.integers(1, 12), st.integers(1, 30)
    ),
)
random_scenarios = st.builds(Scenario, random_delays, random_delays, sizes(0, 0.9), random_penalties)


HARD = {
    each["name"]: each["scenario"]
    for each in json.loads((Path(__file__).parent / "optima" / "hard_scenarios.json").read_text())
}
