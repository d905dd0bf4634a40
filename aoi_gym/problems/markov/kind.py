"""Markov links as a kind: the named scenarios, and how to learn and judge them."""

from aoi_gym.problems.kind import Defaults, Kind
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

# With no control variate the rewards are far noisier, which calls for more steps, each used less.
_PPO = {
    "n_envs": 512,
    "n_steps": 16,
    "batch_size": 2048,
    "n_epochs": 2,
    "learning_rate": 1.5e-3,
    "learning_rate_power": 2.0,
    "gae_lambda": 0.8,
    "log_std_final": -3.0,
    "activation_fn": "relu",  # takes a third less time
    "price_memory": 100_000,
}
_SAC = {
    "n_envs": 512,
    "gradient_steps": 2,
    "batch_size": 1024,
    "learning_rate_power": 1.5,
    "buffer_size": 1_000_000,
    "actor_warm_up": 50_000,
    "tau": 0.1,
    "ent_coef": 0.01,
    "target_entropy": -2.0,
    "action_noise": 0.1,  # in a rare state the policy's own is too narrow for the critics to see a slope
    "price_memory": 60_000,
}

KIND = Kind(
    title="Markov links",
    scenario=MarkovScenario,
    keys=("states", "rates", "transitions"),
    named=_NAMED | {"rare-outages": _RARE_OUTAGES},
    dynamics=MarkovDynamics,
    optimum=MarkovOptimum,
    options=("hide_state",),
    defaults=Defaults(settings={"ppo": _PPO, "sac": _SAC}),
)
