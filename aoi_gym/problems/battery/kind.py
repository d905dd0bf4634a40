"""Batteries as a kind: the named scenarios, and how to learn and judge them."""

from aoi_gym.problems.battery.dynamics import BatteryDynamics
from aoi_gym.problems.battery.optimum import BatteryOptimum
from aoi_gym.problems.battery.scenario import BatteryScenario
from aoi_gym.problems.kind import NOISY_PPO, NOISY_SAC, Defaults, Kind
from aoi_gym.specs import Spec

_QUICK: Spec = {"forward": "uniform:0.25,0.75", "backward": "uniform:0.25,0.75", "loss": 0.2}
_STALLING: Spec = {"forward": "discrete:[0.5,12],[0.9,0.1]", "backward": 0.5, "loss": 0.1}
_NAMED: dict[str, Spec] = {
    "harvest": _QUICK | {"penalty": "linear", "battery": {"capacity": 4, "rate": 0.1}},
    "reserve": _QUICK | {"penalty": "power:2", "battery": {"capacity": 8, "rate": 0.1}},
    "stalls": _STALLING | {"penalty": "power:2", "battery": {"capacity": 3, "rate": 0.25}},
}
BATTERY_SCENARIOS = tuple(_NAMED)

# An empty battery is rare and costly. Clipping the gradient would shrink just those steps, and little noise
# would leave a level's threshold with no slope to follow.
_PPO = NOISY_PPO | {"max_grad_norm": 5.0, "log_std_final": -2.7, "gae_lambda": 0.6}
# A wait moves the value far less than the state does, so SAC needs wide critics and little entropy to see it.
_SAC = NOISY_SAC | {"net_arch": (128, 128), "batch_size": 512, "ent_coef": 0.001, "tau": 0.2}
_SAC |= {"learning_rate": 2e-3}

KIND = Kind(
    title="Batteries",
    scenario=BatteryScenario,
    keys=("battery",),
    named=_NAMED,
    dynamics=BatteryDynamics,
    optimum=BatteryOptimum,
    flags={"battery": ("CAPACITY,RATE", "run on a battery of this many units, which arrive at this rate")},
    has_epochs=False,
    defaults=Defaults(settings={"ppo": _PPO, "sac": _SAC}, discount=0.998, actor_share=1.0),
)
