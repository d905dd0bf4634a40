"""Score a finished run against the optimum."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from typing import Any, cast

from aoi_gym.agents.base import task_of
from aoi_gym.envs.layers import AnyEnv
from aoi_gym.problems.solving import solution_of
from aoi_gym.problems.trial import TRIAL_STEPS
from aoi_gym.scoring.evaluation import evaluate
from aoi_gym.scoring.reach import gap_within, warn_if_out_of_reach
from aoi_gym.scoring.regret import Evaluation, NoTimePasses, ScoreWarning
from aoi_gym.train.checkpoint import History
from aoi_gym.train.job import DEEP_LEARNERS, Job, model_notice
from aoi_gym.train.learner import Learner

_CURVE_STEPS = 20_000  # simulated for each point of the learning curve: good to a few percent of the gap
_LEAST_EPOCHS = 200

Curve = list[dict[str, Any]]


def score(job: Job, learner: Learner, history: History) -> tuple[Curve, dict[str, Any]]:
    """The rows of `curve.csv` and the fields of `result.json`."""
    last, curve = history.stages[-1], [stage._asdict() for stage in history.stages]
    result = summary(job, last.step, last.seconds) | {
        "time_price": last.time_price,
        "sample_price": last.sample_price,
    }
    if job.link is not None:  # no optimum to score against
        return curve, result
    env = cast(AnyEnv, task := task_of(job.scenario))
    epochs = max(round(_CURVE_STEPS / task.dynamics.steps_per_epoch), _LEAST_EPOCHS)
    with warnings.catch_warnings(action="ignore", category=ScoreWarning):  # of these short simulations
        for row, agent in zip(curve, history.agents, strict=True):
            try:
                row |= curve_point(evaluate(agent, env, epochs=epochs))
            except NoTimePasses:  # an untrained policy on a link with no delay
                row |= {"gap": math.inf, "gap_error": 0.0, "sampling_rate": math.inf}
    meter = learner.task.meter
    result["learning_gap"] = meter.gap if meter is not None and history.is_metered else None
    return curve, result | final_fields(job, lambda: evaluate(history.agents[-1], env), learner.task.max_wait)


def summary(job: Job, trained_steps: int | None, seconds: float) -> dict[str, Any]:
    return {
        "algorithm": job.algorithm,
        "seed": int(job.seed),
        "reward": job.reward,
        "uses_model": bool(model_notice(job.reward, job.without)),
        "uses_aids": job.algorithm in DEEP_LEARNERS,
        "trained_steps": trained_steps,
        "trial_steps": TRIAL_STEPS,
        "seconds": seconds,
    }


def curve_point(evaluation: Evaluation) -> dict[str, float]:
    return {
        "gap": evaluation.gap,
        "gap_error": evaluation.gap_error,
        "sampling_rate": evaluation.sampling_rate,
    }


def final_fields(job: Job, scoring: Callable[[], Evaluation], max_wait: float | None) -> dict[str, Any]:
    """`max_wait` is the longest wait that the policy could choose. Warnings are kept, to be shown later."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        fields = dataclasses.asdict(scoring())
        if max_wait is not None:
            warn_if_out_of_reach(job.scenario, max_wait)
    del fields["steps"]
    return fields | {
        "warnings": list(dict.fromkeys(str(each.message) for each in caught)),
        "gap_within_max_wait": 0.0 if max_wait is None else gap_within(job.scenario, max_wait),
        "optimum": dataclasses.asdict(solution_of(job.scenario)),
    }
