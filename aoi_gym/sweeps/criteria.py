"""A sweep's figures, run by run and cell by cell, and the criteria that a cell must meet."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from aoi_gym.problems.catalogue import kind_of, load_scenario
from aoi_gym.problems.optimum import LEAST_RATE, MOST_RATE
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.solving import solution_of
from aoi_gym.sweeps.outcome import Outcome
from aoi_gym.sweeps.plan import Cell, Run
from aoi_gym.train.job import DEEP_LEARNERS, model_notice

HEAVY_MEDIAN_GAP = 0.03  # where rare huge delays drown a sampled reward


def run_row(cell: Cell, run: Run, outcome: Outcome | None) -> dict[str, Any]:
    """A row of `results.csv`, with None for what does not apply or is not known. No outcome is pending."""
    optimum, max_rate = solution_of(cell.scenario), cell.scenario.max_rate
    result = (outcome and outcome.result) or {}
    beta = result["time_price"] + result["sample_price"] * (max_rate or 0) if result else None
    return {
        "scenario": cell.scenario_name,
        "learner": cell.variant.algorithm,
        "reward": cell.variant.reward,
        "uses_model": result.get("uses_model", bool(model_notice(cell.variant.reward, cell.variant.without))),
        "uses_aids": result.get("uses_aids", None if run.job.is_own else run.job.algorithm in DEEP_LEARNERS),
        "without": "+".join(cell.variant.without),
        "hide_state": cell.variant.hide_state,
        "seed": run.job.seed,
        "status": "pending" if outcome is None else "finished" if result else "failed",
        "gap": result.get("gap"),
        "gap_error": result.get("gap_error"),
        "learning_gap": result.get("learning_gap"),
        "sampling_rate": result.get("sampling_rate"),
        "rate_over_limit": result["sampling_rate"] / max_rate if result and max_rate else None,
        "wait_after_nack": result.get("wait_after_nack"),
        "sampling_age": result.get("sampling_age"),
        "threshold": getattr(optimum, "threshold", None),
        "threshold_max": getattr(optimum, "threshold_max", None),
        "time_price": result.get("time_price"),
        "true_time_price": optimum.average_penalty,
        "sample_price": result.get("sample_price"),
        "true_sample_price": optimum.sample_price,
        "beta": beta,
        "true_beta": optimum.beta,
        "steps": result.get("trained_steps"),
        "trial_steps": result.get("trial_steps"),
        "seconds": result.get("seconds"),
        "folder": str(run.folder),
        "reason": (outcome and outcome.reason) or result.get("doubt", ""),
    }


@dataclass(frozen=True)
class Criteria:
    """What a cell must meet; None is no criterion. Rates are multiples of the limit."""

    median_gap: float | None = None
    worst_gap: float | None = None
    least_rate: float | None = None
    most_rate: float | None = None


@dataclass(frozen=True)
class Verdict:
    """A cell's figures over its finished runs, None where there is nothing to measure."""

    verdict: str  # "pass", "fail" or "not judged"
    misses: list[str]
    is_in_doubt: bool  # a policy scores far worse than its learner's last steps
    criteria: Criteria
    finished: int
    seeds: int
    median_gap: float | None
    worst_gap: float | None
    learning_gap: float | None  # the median over seeds
    least_rate: float | None
    most_rate: float | None
    wait_after_nack: float | None  # the median over seeds
    sampling_age: float | None  # the median over seeds


def criteria_for(scenario: BaseScenario, reward: str) -> Criteria:
    defaults = kind_of(scenario).defaults
    if reward == "sampled" and any(scenario == load_scenario(name) for name in defaults.heavy_tailed):
        return Criteria(HEAVY_MEDIAN_GAP)
    gaps = defaults.median_gap, defaults.worst_gap
    if scenario.max_rate is None:
        return Criteria(*gaps)
    return Criteria(*gaps, LEAST_RATE if solution_of(scenario).sample_price else None, MOST_RATE)


def converges(criteria: Criteria, gap: float, rate_over_limit: float | None) -> bool:
    """One run."""
    rates = [] if rate_over_limit is None else [rate_over_limit]
    is_near = _within([gap], None, criteria.worst_gap or criteria.median_gap)
    return is_near and _within(rates, criteria.least_rate, criteria.most_rate)


def judge(cell: Cell, outcomes: Mapping[Run, Outcome]) -> Verdict:
    rows = [run_row(cell, run, outcomes[run]) for run in cell.runs]
    gaps, learning_gaps, rates, waits, ages = (
        [row[column] for row in rows if row[column] is not None]
        for column in ("gap", "learning_gap", "rate_over_limit", "wait_after_nack", "sampling_age")
    )
    criteria, median = criteria_for(cell.scenario, cell.variant.reward), _median(gaps)
    results = [outcomes[run].result or {} for run in cell.runs]
    # A miss is not the learner's if it may not have been scored as it acts, or could not wait long enough.
    is_in_doubt = any(result.get("doubt") for result in results)
    least_gap = max(result.get("gap_within_max_wait", 0.0) for result in results)
    is_exempt = cell.variant.without or cell.variant.hide_state or cell.variant.algorithm == "empirical"
    if is_exempt or is_in_doubt or least_gap > (criteria.median_gap or math.inf):
        criteria = Criteria()
    missed = {
        "failed run": len(gaps) < len(rows),
        "over budget": any((row["steps"] or 0) > cell.runs[0].job.most_steps for row in rows),
        "median gap": median is not None and not _within([median], None, criteria.median_gap),
        "worst gap": not _within(gaps, None, criteria.worst_gap),
        "rate": not _within(rates, criteria.least_rate, criteria.most_rate),
    }
    misses = [name for name, is_missed in missed.items() if is_missed]
    return Verdict(
        verdict="fail" if misses else "not judged" if criteria == Criteria() else "pass",
        misses=misses,
        is_in_doubt=is_in_doubt,
        criteria=criteria,
        finished=len(gaps),
        seeds=len(rows),
        median_gap=median,
        worst_gap=max(gaps, default=None),
        learning_gap=_median(learning_gaps),
        least_rate=min(rates, default=None),
        most_rate=max(rates, default=None),
        wait_after_nack=_median(waits),
        sampling_age=_median(ages),
    )


def _within(values: Sequence[float], least: float | None, most: float | None) -> bool:
    return all((least is None or value >= least) and (most is None or value <= most) for value in values)


def _median(values: Sequence[float]) -> float | None:
    return statistics.median(values) if values else None
