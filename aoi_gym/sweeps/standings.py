"""One row for each learner over a whole sweep.

The method is that of Agarwal and others, "Deep Reinforcement Learning at the Edge of the Statistical
Precipice" (2021): interquartile means, stratified bootstrap intervals and performance profiles.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from aoi_gym.formatting import percent
from aoi_gym.numerics.types import Array
from aoi_gym.problems.optimum import MOST_RATE
from aoi_gym.scoring.ages import Interval
from aoi_gym.scoring.comparison import SPACING, spacing_row
from aoi_gym.sweeps.criteria import converges, criteria_for, run_row
from aoi_gym.sweeps.outcome import Outcome
from aoi_gym.sweeps.plan import Cell, Run

_RESAMPLES = 2000
GROUPS = ("without the aids", "with the aids", "with the model", "no training")
METHOD = (
    "A run converges if its gap and its rate meet what a cell asks of its worst seed. Its gap is infinite if "
    "it failed, is in doubt or breaks the rate limit. IQM is the mean of the middle half of all runs. "
    "Brackets hold 95% bootstrap intervals, which resample the seeds of each scenario, or the scenarios if "
    "there is only one seed."
)


class Standing(NamedTuple):
    learner: str
    group: str
    scenarios: int
    runs: int
    converged: Interval  # the share of the runs
    gap: Interval  # the interquartile mean
    learning_gap: Interval | None
    gaps: list[float]  # of every run, for the performance profile


class _Score(NamedTuple):
    converged: bool
    gap: float
    learning_gap: float | None


def standings(cells: Sequence[Cell], outcomes: Mapping[Run, Outcome]) -> list[Standing]:
    """By group and then from the best. The last is the trial's spacing, used as a threshold."""
    found = []
    for variant in dict.fromkeys(cell.variant for cell in cells):
        rows = {
            cell: [_row(cell, run, outcomes[run]) for run in cell.runs]
            for cell in cells
            if cell.variant == variant
        }
        uses = {
            name: any(row[f"uses_{name}"] for each in rows.values() for row in each)
            for name in ("aids", "model")
        }
        strata = [[_score(cell, row) for row in each] for cell, each in rows.items()]
        found.append(_standing(variant.label, GROUPS[2 if uses["model"] else uses["aids"]], strata))
    baseline = []
    for cell in {cell.scenario_name: cell for cell in cells}.values():
        row, limit = spacing_row(cell.scenario), cell.scenario.max_rate
        figures = {"gap": row["gap"], "learning_gap": None, "steps": 0, "reward": "sampled"}
        baseline.append([_score(cell, figures | {"rate_over_limit": limit and row["sampling_rate"] / limit})])
    found.append(_standing(SPACING, GROUPS[-1], baseline))
    return sorted(found, key=lambda each: (GROUPS.index(each.group), -each.converged.value, each.gap.value))


def standings_table(found: Sequence[Standing]) -> list[list[str]]:
    def shown(estimate: Interval | None, form: Callable[[float], str] = percent) -> str:
        return "-" if estimate is None else "{} [{}, {}]".format(*map(form, estimate))

    rows = [
        [
            *(each.learner, each.group, str(each.scenarios), str(each.runs)),
            *(shown(each.converged, "{:.0%}".format), shown(each.gap), shown(each.learning_gap)),
        ]
        for each in found
    ]
    return [["learner", "learns", "scenarios", "runs", "converged", "IQM gap", "IQM learning gap"], *rows]


def _row(cell: Cell, run: Run, outcome: Outcome) -> Mapping[str, Any]:
    """A run in doubt counts against its learner: leaving it out would drop just the worst."""
    row = run_row(cell, run, outcome)
    return {**row, "gap": math.inf} if (outcome.result or {}).get("doubt") else row


def _score(cell: Cell, row: Mapping[str, Any]) -> _Score:
    if row["gap"] is None:
        return _Score(False, math.inf, math.inf)
    criteria, rate = criteria_for(cell.scenario, row["reward"]), row["rate_over_limit"]
    breaks_limit = rate is not None and rate > MOST_RATE
    is_in_budget = (row["steps"] or 0) <= cell.runs[0].job.most_steps
    gap = math.inf if breaks_limit else row["gap"]
    return _Score(is_in_budget and converges(criteria, row["gap"], rate), gap, row["learning_gap"])


def _standing(learner: str, group: str, strata: Sequence[Sequence[_Score]]) -> Standing:
    scores, rng = [score for stratum in strata for score in stratum], np.random.default_rng(0)
    sizes = np.array([len(stratum) for stratum in strata])
    if sizes.max() == 1:
        sizes = sizes.sum(keepdims=True)
    # Each run is drawn again from among those of its own scenario.
    firsts, counts = np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)
    resamples = firsts + rng.integers(counts, size=(_RESAMPLES, len(scores)))

    def estimate(values: Sequence[Any], statistic: Callable[..., Array]) -> Interval:
        array = np.array(values, dtype=np.float64)
        low, high = np.quantile(statistic(array[resamples], axis=-1), [0.025, 0.975], method="nearest")
        return Interval(float(statistic(array, axis=-1)), float(low), float(high))

    def interquartile_mean(values: Array, axis: int) -> Array:
        return scipy.stats.trim_mean(values, 0.25, axis=axis)

    converged, gaps, learning_gaps = zip(*scores, strict=True)
    learning = None if None in learning_gaps else estimate(learning_gaps, interquartile_mean)
    figures = estimate(converged, np.mean), estimate(gaps, interquartile_mean), learning
    return Standing(learner, group, len(strata), len(scores), *figures, list(gaps))
