"""Score a finished run against the optimum."""

import dataclasses
from typing import Any

from aoi_gym.agents.evaluation import evaluate
from aoi_gym.solver.advantage import solution_of
from aoi_gym.train.job import Job
from aoi_gym.train.loop import History

_CURVE_STEPS = 20_000  # simulated for each point of the learning curve


def score(job: Job, history: History) -> tuple[list[dict[str, float]], dict[str, Any]]:
    """The rows of `curve.csv` and the fields of `result.json`."""
    last = history.rows[-1]
    result = {
        "algorithm": job.algorithm,
        "seed": int(job.seed),
        "reward": job.reward,
        "trained_steps": last["step"],
    }
    result |= {name: last[name] for name in ("seconds", "time_price", "sample_price")}
    if job.link is not None:  # no optimum to score against
        return history.rows, result
    epochs = max(round(_CURVE_STEPS * (1 - job.scenario.loss)), 200)
    curve = []
    for row, agent in zip(history.rows, history.agents, strict=True):
        point = evaluate(agent, job.scenario, epochs=epochs)
        curve.append(
            row | {"gap": point.gap, "gap_error": point.gap_error, "sampling_rate": point.sampling_rate}
        )
    final = dataclasses.asdict(evaluate(history.agents[-1], job.scenario))
    del final["steps"]
    return curve, result | final | {"optimum": dataclasses.asdict(solution_of(job.scenario))}
