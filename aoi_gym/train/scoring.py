"""Score a finished run against the optimum."""

import dataclasses
from typing import Any

import gymnasium as gym

from aoi_gym.agents.base import task_of
from aoi_gym.problems.solving import solution_of
from aoi_gym.problems.trial import TRIAL_STEPS
from aoi_gym.scoring.evaluation import evaluate
from aoi_gym.scoring.regret import Evaluation
from aoi_gym.train.checkpoint import History
from aoi_gym.train.job import Job, model_notice

_CURVE_STEPS = 20_000  # simulated for each point of the learning curve: good to a few percent of the gap
_LEAST_EPOCHS = 200

Curve = list[dict[str, Any]]


def score(job: Job, history: History) -> tuple[Curve, dict[str, Any]]:
    """The rows of `curve.csv` and the fields of `result.json`."""
    last, curve = history.stages[-1], [stage._asdict() for stage in history.stages]
    result = summary(job, last.step, last.seconds) | {
        "time_price": last.time_price,
        "sample_price": last.sample_price,
    }
    if job.link is not None:  # no optimum to score against
        return curve, result
    task = task_of(job.scenario)
    assert isinstance(task, gym.Env)
    epochs = max(round(_CURVE_STEPS / task.dynamics.steps_per_epoch), _LEAST_EPOCHS)
    for row, agent in zip(curve, history.agents, strict=True):
        row |= curve_point(evaluate(agent, task, epochs=epochs))
    return curve, result | final_fields(job, evaluate(history.agents[-1], task))


def summary(job: Job, trained_steps: int | None, seconds: float) -> dict[str, Any]:
    return {
        "algorithm": job.algorithm,
        "seed": int(job.seed),
        "reward": job.reward,
        "uses_model": bool(model_notice(job.reward, job.without)),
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


def final_fields(job: Job, evaluation: Evaluation) -> dict[str, Any]:
    fields = dataclasses.asdict(evaluation)
    del fields["steps"]
    return fields | {"optimum": dataclasses.asdict(solution_of(job.scenario))}
