"""`checkpoint.npz`: an unfinished run's history and its learner's state."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aoi_gym.agents.saving import SavedAgent, from_arrays, read_arrays, to_arrays
from aoi_gym.train import folder
from aoi_gym.train.learner import Learner, prefixed, under

FORMAT_VERSION = 3


class Stage(NamedTuple):
    step: int
    seconds: float
    time_price: float
    sample_price: float


@dataclass
class History:
    """The prices and the policy at the start and after each stage."""

    stages: list[Stage] = field(default_factory=list)
    agents: list[SavedAgent] = field(default_factory=list)
    is_metered: bool = True  # from its first step, which a run that an older version began was not

    def add(self, learner: Learner, step: int, seconds: float) -> None:
        self.stages.append(Stage(step, seconds, *learner.prices()))
        self.agents.append(learner.agent())
        if learner.task.meter is not None:
            learner.task.meter.flush()  # at the same steps whether or not the run is resumed


def save(path: Path, learner: Learner, history: History, run_digest: str) -> None:
    arrays = {"version": FORMAT_VERSION, "run": run_digest, "rows": history.stages}
    if history.is_metered and learner.task.meter is not None:
        arrays["meter"] = learner.task.meter.totals
    for stage, agent in enumerate(history.agents):
        arrays |= prefixed(f"stage{stage}", to_arrays(agent))
    folder.write_arrays(path, arrays | prefixed("learner", learner.get_state()))


def restore(path: Path, learner: Learner, run_digest: str, may_be_format_1: bool) -> History:
    history, arrays = History(), read_arrays(path, FORMAT_VERSION, "delete it to start the run again")
    is_format_1 = int(arrays["version"]) == 1
    try:
        numbers = (array for name, array in arrays.items() if array.dtype.kind == "f" and name != "meter")
        if not all(np.isfinite(array).all() for array in numbers):
            raise ValueError("NaN")
        if not (may_be_format_1 if is_format_1 else str(arrays["run"]) == run_digest):
            raise ValueError("another run's")
        (learner.adopt if is_format_1 else learner.set_state)(under("learner", arrays))
        for stage, (step, *rest) in enumerate(arrays["rows"].tolist()):
            history.stages.append(Stage(int(step), *rest))
            history.agents.append(from_arrays(under(f"stage{stage}", arrays)))
        history.is_metered = "meter" in arrays
        if history.is_metered and learner.task.meter is not None:
            learner.task.meter.totals = arrays["meter"].tolist()
        if not history.stages:
            raise ValueError("empty")
    except (ValueError, LookupError, TypeError, RuntimeError, AttributeError):
        raise ValueError(
            f"{path} is damaged or belongs to another run: restore it, or delete it to start the run again"
        ) from None
    return history
