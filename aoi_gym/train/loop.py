"""Train in stages, with checkpoints between them. The optimum is never used here."""

import time
from collections.abc import Callable

import numpy as np

from aoi_gym.progress import progress_bar
from aoi_gym.train.checkpoint import History
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Learner

_STAGES = 50  # points of a learning curve, and steps of the schedules
_CHECKPOINT_SECONDS = 2.0  # the minimum time between checkpoints
_CHECKPOINT_SHARE = 0.03  # caps the time spent on checkpoints; a large replay buffer is slow to write


def learn(
    job: Job, learner: Learner, history: History, checkpoint: Callable[[], None], progress: bool
) -> None:
    """Train from the last stage in `history`, appending each new stage to it."""
    strides = job.learning_steps // learner.stride
    ends = (learner.stride * np.unique(np.linspace(0, strides, _STAGES + 1).round().astype(int))).tolist()
    done, due = history.stages[-1].step, -np.inf
    with progress_bar(
        total=ends[-1], initial=done, desc=job.algorithm, unit="step", disable=not progress
    ) as meter:
        for stage, end in enumerate(ends):
            if (steps := (end - done) // learner.stride * learner.stride) <= 0:
                continue
            # Each stage has its own seed, so a resumed run matches an uninterrupted one.
            seed, started = (
                int(np.random.SeedSequence([job.seed, stage]).generate_state(1)[0]),
                time.perf_counter(),
            )
            learner.advance(steps, done / ends[-1], seed)
            done, now = done + steps, time.perf_counter()
            history.add(learner, done, history.stages[-1].seconds + now - started)
            if now > due or end == ends[-1]:
                checkpoint()
                due = now + max(_CHECKPOINT_SECONDS, (time.perf_counter() - now) / _CHECKPOINT_SHARE)
            meter.set_postfix_str(f"time price {history.stages[-1].time_price:.4g}", refresh=False)
            meter.update(steps)
