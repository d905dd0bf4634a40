"""Training. All but the threshold learners need the `train` extra; PyTorch loads when it is first needed."""

from typing import TYPE_CHECKING

import lazy_loader

from aoi_gym.train.learner import require
from aoi_gym.train.run import train

if TYPE_CHECKING:
    from aoi_gym.train.callback import GapCallback
    from aoi_gym.train.sb3_env import make_sb3_env
else:
    _find, _, _WITH_SB3 = lazy_loader.attach(
        __name__, submod_attrs={"callback": ["GapCallback"], "sb3_env": ["make_sb3_env"]}
    )

    def __getattr__(name: str) -> object:
        if name in _WITH_SB3:
            require("stable_baselines3", "train")
        return _find(name)

    def __dir__() -> list[str]:
        return __all__


__all__ = ["GapCallback", "make_sb3_env", "train"]
