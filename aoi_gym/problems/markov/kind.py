"""Markov links as a kind: the named scenarios, and how to learn and judge them."""

from aoi_gym.problems.kind import NOISY_PPO, NOISY_SAC, Defaults, Kind
from aoi_gym.problems.markov.dynamics import MarkovDynamics
from aoi_gym.problems.markov.optimum import MarkovOptimum
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.specs import Spec


def _uniform(low: float, high: float) -> Spec:
    return {"kind": "uniform", "low": low, "high": high}


def _constant(value: float) -> Spec:
    return {"kind": "constant", "value": value}


_QUICK = _uniform(0.25, 0.75)
_AGE = {"kind": "linear", "slope": 1}
_NAMED: dict[str, Spec] = {
    "outages": {
        "states": [
            {"forward": _QUICK, "backward": _QUICK, "loss": 0.02},
            {"forward": _QUICK, "backward": _QUICK, "loss": 1},
        ],
        "rates": [[0, 0.01], [0.0625, 0]],
        "penalty": _AGE,
        "max_rate": 0.1,
    },
    "handover": {
        "states": [
            {"forward": _QUICK, "backward": _constant(0.5)},
            {"forward": _uniform(1, 1.5), "backward": _constant(0.5)},
            {"forward": _uniform(20, 40), "backward": _constant(0.5), "loss": 0.1},
        ],
        "rates": [[0, 0.03, 0], [0, 0, 0.3], [0.5, 0, 0]],
        "penalty": _AGE,
    },
    "fading": {
        "states": [
            {"forward": _QUICK, "backward": _QUICK, "loss": 0.05},
            {"forward": _uniform(0.5, 1.5), "backward": _QUICK, "loss": 0.8},
        ],
        "rates": [[0, 0.02], [0.02, 0]],
        "penalty": {"kind": "staircase", "edges": [10], "levels": [0, 1]},
        "max_rate": 0.3,
    },
    "congestion": {
        "states": [
            {"forward": _QUICK, "backward": _constant(0.25), "loss": 0.05},
            {"forward": _uniform(10, 30), "backward": _constant(0.25), "loss": 0.3},
        ],
        "transitions": [[0.95, 0.05], [0.5, 0.5]],
        "penalty": _AGE,
    },
}
MARKOV_SCENARIOS = tuple(_NAMED)
_RARE_OUTAGES: Spec = _NAMED["outages"] | {
    "states": [{"forward": _QUICK, "backward": _constant(0.5), "loss": loss} for loss in (0.02, 1)],
    "rates": [[0, 0.0001], [0.005, 0]],
}

KIND = Kind(
    title="Markov links",
    scenario=MarkovScenario,
    keys=("states", "rates", "transitions"),
    named=_NAMED | {"rare-outages": _RARE_OUTAGES},
    dynamics=MarkovDynamics,
    optimum=MarkovOptimum,
    options=("hide_state",),
    defaults=Defaults(settings={"ppo": NOISY_PPO, "sac": NOISY_SAC}),
)
