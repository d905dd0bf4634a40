"""Train in stages, with checkpoints between them. Nothing here knows the optimum."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from tqdm import tqdm

from aoi_gym.agents.saving import POLICY_FILE, SavedAgent, from_arrays, read_arrays, to_arrays
from aoi_gym.train import folder
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Learner, prefixed, under

_STAGES = 50
_CHECKPOINT_SECONDS = 2.0
_COLUMNS = ("step", "seconds", "time_price", "sample_price")


@dataclass
class History:
    """The policy and the prices at the start and after each stage."""

    rows: list[dict[str, float]] = field(default_factory=list)
    agents: list[SavedAgent] = field(default_factory=list)

    def add(self, learner: Learner, step: int, seconds: float) -> None:
        self.rows.append(dict(zip(_COLUMNS, (step, seconds, *learner.prices()), strict=True)))
        self.agents.append(learner.agent())


def learn(job: Job, learner: Learner, out: Path, progress: bool) -> History:
    """Go on from the checkpoint in `out` if there is one, and save the final policy there."""
    history = _restore(learner, out / folder.CHECKPOINT)
    strides = job.steps // learner.stride
    ends = (learner.stride * np.unique(np.linspace(0, strides, _STAGES + 1).round().astype(int))).tolist()
    done, saved_at = len(history.rows), -np.inf
    with tqdm(
        total=ends[-1], initial=ends[done - 1], desc=job.algorithm, unit="step", disable=not progress
    ) as meter:
        for stage in range(done, len(ends)):
            steps, started = ends[stage] - ends[stage - 1], time.perf_counter()
            # Each stage has its own seed, so a resumed run is the same run.
            seed = int(np.random.SeedSequence([job.seed, stage]).generate_state(1)[0])
            learner.advance(steps, ends[stage - 1] / ends[-1], seed)
            history.add(learner, ends[stage], history.rows[-1]["seconds"] + time.perf_counter() - started)
            if started - saved_at > _CHECKPOINT_SECONDS or stage == len(ends) - 1:
                _checkpoint(learner, history, out / folder.CHECKPOINT)
                saved_at = started
            meter.set_postfix_str(f"time price {history.rows[-1]['time_price']:.4g}", refresh=False)
            meter.update(steps)
    for name, content in learner.finish().items():
        folder.write_atomically(out / name, content)
    history.agents[-1] = learner.agent()
    folder.write_arrays(out / POLICY_FILE, to_arrays(history.agents[-1]))
    return history


def _checkpoint(learner: Learner, history: History, path: Path) -> None:
    arrays = {"version": folder.FORMAT_VERSION, "rows": [list(row.values()) for row in history.rows]}
    for stage, agent in enumerate(history.agents):
        arrays |= prefixed(f"stage{stage}", to_arrays(agent))
    folder.write_arrays(path, arrays | prefixed("learner", learner.get_state()))


def _restore(learner: Learner, path: Path) -> History:
    history = History()
    if not path.exists():
        history.add(learner, 0, 0.0)
        return history
    arrays = read_arrays(path, folder.FORMAT_VERSION)
    learner.set_state(under("learner", arrays))
    for stage, (step, *rest) in enumerate(arrays["rows"].tolist()):
        history.rows.append(dict(zip(_COLUMNS, (int(step), *rest), strict=True)))
        history.agents.append(from_arrays(under(f"stage{stage}", arrays)))
    return history
