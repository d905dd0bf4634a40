"""Score a user's learner: its training from the meters, and its policy, checked against that training."""

import contextlib
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from aoi_gym.agents.base import task_of
from aoi_gym.agents.policies import Policy, Predictor, Waiter
from aoi_gym.agents.thresholds import Oracle
from aoi_gym.envs import meter, meter_files
from aoi_gym.envs.layers import AnyEnv
from aoi_gym.formatting import percent
from aoi_gym.numerics.types import Array
from aoi_gym.problems.scenario import are_alike
from aoi_gym.scoring.evaluation import can_simulate, evaluate
from aoi_gym.scoring.in_env import evaluate_in_env
from aoi_gym.scoring.regret import Evaluation
from aoi_gym.train.job import Job
from aoi_gym.train.scoring import Curve, final_fields, summary

_LONGER_SCORING = 3  # a rate must be known to well within the 2% that a sweep allows it
_STAGES = 50  # of the learning curve
_LAST_SHARE = 0.1  # of the steps, which show what the learner had learned
_FAR_WORSE, _MARGIN = 2, 0.01  # a gap is far worse if it is over this many times another, plus the margin
_PRICES, _SCORES = ("time_price", "sample_price"), ("gap", "gap_error", "sampling_rate")

Batches = dict[str, Array]


def score(
    job: Job, policy: Policy, env: AnyEnv, meters: Path, started: float
) -> tuple[Curve, dict[str, Any]]:
    seconds, task = time.time() - started, task_of(env)  # which brings meters in other processes up to date
    if not are_alike(task.scenario, job.scenario) or task.columns.hides_state != job.hide_state:
        raise ValueError(f"{job.algorithm} learned on another scenario than it was given: use its `scenario`")
    meter.write_all()
    steps, batches = meter_files.read(meters)

    def scoring() -> Evaluation:
        if can_simulate(policy, env):
            return evaluate(policy, env)
        return evaluate_in_env(policy, env, steps=_LONGER_SCORING * job.kind.defaults.steps_in_env)

    final = final_fields(job, scoring, None if isinstance(policy, Waiter) else task.max_wait)
    # Progress at the end of each batch. Those that a killed process never priced are spread over the rest.
    progress = np.cumsum(batches["steps"]) / (batches["steps"].sum() or 1)
    prices = {name: float(batches[name][-1]) if len(progress) else getattr(task, name) for name in _PRICES}
    last_gap = _gap(job, batches, progress > 1 - _LAST_SHARE)
    result = summary(job, steps, seconds) | prices | final
    result |= {
        "uses_model": bool(batches["uses_model"].any()) or task.uses_model or isinstance(policy, Oracle),
        "uses_aids": bool(batches["uses_aids"].any()),
        "learning_gap": _gap(job, batches, progress > 0),
        "last_steps_gap": last_gap,
        "doubt": _doubt(job, policy, final, last_gap),
    }
    last = {"step": steps, "seconds": seconds, **prices, **{name: final[name] for name in _SCORES}}
    return [*_metered_curve(job, batches, progress, steps, started), last], result


def _gap(job: Job, batches: Batches, which: np.ndarray) -> float | None:
    return meter.gap_of(
        job.scenario, *(float(batches[name][which].sum()) for name in ("steps", "time", "regret"))
    )


def _metered_curve(job: Job, batches: Batches, progress: Array, steps: int, started: float) -> Curve:
    """Each point is the gap of a stage's own steps, exploration included, and stands at its middle."""
    curve, stages = [], np.ceil(progress * _STAGES)
    for stage in np.unique(stages):
        if (gap := _gap(job, batches, which := stages == stage)) is not None:
            here = {name: column[which] for name, column in batches.items()}
            middle = progress[which][-1] - here["steps"].sum() / batches["steps"].sum() / 2
            row = {"step": int(middle * steps), "seconds": float(here["clock"][-1] - started)}
            row |= {name: float(here[name][-1]) for name in _PRICES}
            rate = float(here["samples"].sum() / here["time"].sum())
            curve.append(row | dict(zip(_SCORES, (gap, 0.0, rate), strict=True)))
    return curve


def _doubt(job: Job, policy: Policy, final: dict[str, Any], last_gap: float | None) -> str:
    """Why the score may not be that of the policy which was learned; empty if there is no such sign."""

    def is_far_worse_than(gap: float | None) -> bool:
        return gap is not None and final["gap"] > _FAR_WORSE * gap + _MARGIN + final["gap_error"]

    scored = f"the policy scores {percent(final['gap'])}"
    if not isinstance(policy, Waiter | Predictor) and is_far_worse_than(0.0):
        # Whatever a function of actions makes of plain observations, it is only a check.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            if is_far_worse_than(as_waits := evaluate(policy, job.scenario, epochs=5000).gap):
                return (
                    f"{scored} as a function that gives actions, but {percent(as_waits)} as one that gives "
                    "waits: if it gives waits, return an object with it as its `wait` method"
                )
    if last_gap is not None and is_far_worse_than(last_gap):
        return (
            f"{scored}, but the learner's own last steps {percent(last_gap)}. It may have been scored "
            "without its wrappers or their statistics (end with `return policy, env`), give waits where "
            "actions are expected, or need its exploration noise"
        )
    return ""
