"""Training. All but the threshold learners need the `train` extra; PyTorch loads when it is first needed."""

from typing import TYPE_CHECKING

from aoi_gym import lazy
from aoi_gym.train.learner import require
from aoi_gym.train.run import train

if TYPE_CHECKING:
    from aoi_gym.train.callback import GapCallback
    from aoi_gym.train.sb3_env import make_sb3_env
else:
    _HOMES = {"GapCallback": "aoi_gym.train.callback", "make_sb3_env": "aoi_gym.train.sb3_env"}
    _find, __dir__ = lazy.exports(__name__, _HOMES)

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            require("stable_baselines3", "train")
        return _find(name)


__all__ = ["GapCallback", "make_sb3_env", "train"]
