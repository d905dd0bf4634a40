"""The paper's problem as a kind: its named scenarios, and how to learn and judge it."""

from aoi_gym.problems.independent.dynamics import IndependentDynamics
from aoi_gym.problems.independent.optimum import IndependentOptimum
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.kind import Defaults, Kind
from aoi_gym.specs import Spec


def _lognormal_link(forward_sigma: float, backward_sigma: float, loss: float) -> Spec:
    return {
        "forward": {"kind": "lognormal", "sigma": forward_sigma},
        "backward": {"kind": "lognormal", "sigma": backward_sigma},
        "loss": loss,
        "penalty": {"kind": "linear", "slope": 2},
    }


_NAMED: dict[str, Spec] = {
    "default": _lognormal_link(1.5, 1.5, 0.2),
    "paper": _lognormal_link(1.5, 1.5, 0.8),
    "heavy-forward": _lognormal_link(2.3, 1.5, 0.8),
    "heavy-backward": _lognormal_link(1.5, 2.3, 0.8),
    "rate-limited": _lognormal_link(1.5, 1.5, 0.2) | {"max_rate": 0.04},
    "estimation": _lognormal_link(1.5, 0.5, 0.1) | {"penalty": {"kind": "ou", "theta": 0.01, "sigma": 1}},
    "staircase": {
        "forward": {"kind": "discrete", "values": [1, 15], "probs": [0.9, 0.1]},
        "backward": {"kind": "discrete", "values": [0, 2], "probs": [0.5, 0.5]},
        "loss": 0.2,
        "penalty": {"kind": "staircase", "edges": [6, 12, 25], "levels": [0, 1, 3, 10]},
    },
    "constant": {
        "forward": {"kind": "constant", "value": 2},
        "backward": {"kind": "constant", "value": 1},
        "loss": 0.3,
        "penalty": {"kind": "power", "exponent": 2},
    },
}
SCENARIOS = tuple(_NAMED)


def _link(forward: object, backward: str, loss: float, penalty: str, max_rate: float | None = None) -> Spec:
    return {"forward": forward, "backward": backward, "loss": loss, "penalty": penalty, "max_rate": max_rate}


_HEAVY_PART = {"kind": "mixture", "components": ["lognormal:2.3", "exponential:1"], "weights": [0.3, 0.7]}
_CHALLENGES: dict[str, Spec] = {
    "deadline": _link("lognormal:1", "lognormal:1", 0.1, "deadline:30"),
    "high-loss": _link("lognormal:2", "exponential:1", 0.99, "linear", 0.05),
    "tight-deadline": _link("exponential:1", "exponential:1", 0.3, "deadline:100", 0.008),
    "lomax": _link("lomax:2.1,1", "exponential:0.2", 0.5, "linear"),
    "mixture": _link(_HEAVY_PART, "lognormal:1.5", 0.8, "linear:2"),
}

KIND = Kind(
    title="Independent delays",
    scenario=Scenario,
    keys=(),  # a file is of this kind unless it is of another
    named=_NAMED | _CHALLENGES,
    suite="standard",
    dynamics=IndependentDynamics,
    optimum=IndependentOptimum,
    options=("link",),
    defaults=Defaults(
        steps={"ppo": 400_000, "sac": 200_000, "adaptive": 200_000, "empirical": 400_000},
        discount=0.95,
        reward_gain=8.0,
        always_dual=False,
        median_gap=0.005,
        worst_gap=0.015,
        heavy_tailed=("heavy-forward", "heavy-backward"),
        scoring_epochs=200_000,  # gives a gap to about half a percent of itself
        scoring_steps=2_000_000,
        steps_in_env=20_000,  # gives a gap to about 2% of itself, in seconds even on one environment
    ),
)
