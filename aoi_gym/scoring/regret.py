"""Sum the optimal advantage of an agent's waits, which has almost no variance, into an `Evaluation`."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from aoi_gym.envs.expected import mean_round_trips
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array, Indices
from aoi_gym.problems.independent.model import EnvState
from aoi_gym.problems.independent.optimum import advantage_of
from aoi_gym.problems.independent.solver.threshold import Solution
from aoi_gym.problems.markov.optimum import markov_advantage_of
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.solver.lookup import optimum_of
from aoi_gym.solver.solve import AnySolution

_ROUNDING = 1e-6  # of the penalty's scale: the regret that float32 observations cause


@dataclass(frozen=True)
class Evaluation:
    """How far an agent is from the optimum.

    Attributes:
        gap: regret / |p_opt|, as a fraction. Infinite if p_opt is zero and the regret is not.
        gap_error: The half-width of a 95% interval for `gap`.
        regret: average_penalty + sample_price·(sampling_rate − max_rate) − p_opt; never negative.
        average_penalty: The long-run average. Breaking a rate limit can bring it below p_opt.
        sampling_rate: Samples per unit of time.
        wait_after_nack: The mean wait after a NACK. On an i.i.d. link the optimum's is zero.
        sampling_age: The mean of age + wait after those ACKs at which the optimum waits, or None if it never
            does. The optimum's is its threshold. None on a Markov link, which has no one threshold.
        steps: The number of steps simulated.
        is_bound: The link's state was hidden, so p_opt is out of reach and `gap` overstates the shortfall.
    """

    gap: float
    gap_error: float
    regret: float
    average_penalty: float
    sampling_rate: float
    wait_after_nack: float
    sampling_age: float | None
    steps: int
    is_bound: bool = False


class RegretMeter:
    """Steps are summed in groups that are independent of each other, which gives the interval."""

    def __init__(self, task: Task, n_groups: int):
        require_optimum(task)
        self._task, self._optimum = task, optimum_of(task.scenario)
        self._round_trips = mean_round_trips(task.scenario)
        self._threshold = self._optimum.threshold if isinstance(self._optimum, Solution) else 0.0
        self._advantages, self._durations = np.zeros((2, n_groups))
        self.steps = self._nacks = self._early_acks = 0
        self._nack_waits = self._sampling_ages = 0.0

    def add(self, groups: Indices, state: EnvState[Array], wait: Array) -> None:
        scenario = self._task.scenario
        with np.errstate(over="ignore", invalid="ignore"):
            if isinstance(scenario, MarkovScenario):
                link_state = np.asarray(state.link_state)
                advantage = markov_advantage_of(scenario)(
                    link_state, state.age, state.round_trip, state.ack, wait
                )
                round_trip = self._round_trips[link_state]
            else:
                advantage, round_trip = advantage_of(scenario)(state.age, wait), self._round_trips[0]
        np.add.at(self._advantages, groups, advantage)
        np.add.at(self._durations, groups, wait + round_trip)  # a mean round trip adds no noise
        is_nack, is_early = state.ack == 0, (state.ack == 1) & (state.age < self._threshold)
        self.steps += len(wait)
        self._nacks, self._early_acks = (
            self._nacks + int(is_nack.sum()),
            self._early_acks + int(is_early.sum()),
        )
        self._nack_waits += float(wait[is_nack].sum())
        self._sampling_ages += float((state.age + wait)[is_early].sum())

    def result(self, is_bound: bool) -> Evaluation:
        optimum, advantages, durations = self._optimum, self._advantages, self._durations
        if not durations.any():
            raise ValueError("no time passes under this agent, so it samples infinitely often: make it wait")
        regret, rate = float(advantages.sum() / durations.sum()), self.steps / float(durations.sum())
        if not math.isfinite(regret):
            raise OverflowError(
                "the agent waits so long that the penalty overflows: its gap is beyond measure"
            )
        if not optimum.average_penalty and regret < _ROUNDING * self._task.scales.penalty:
            regret = 0.0  # it would read as an infinite gap
        spread = float(np.std(advantages - regret * durations, ddof=1) / durations.mean())
        error = float(scipy.special.stdtrit(len(durations) - 1, 0.975)) * spread / math.sqrt(len(durations))
        size, excess_rate = abs(optimum.average_penalty), rate - (self._task.scenario.max_rate or 0)
        return Evaluation(
            gap=relative_to(optimum, regret),
            gap_error=(error + optimum.error_estimate) / size if size else 0.0,
            regret=regret,
            average_penalty=optimum.average_penalty + regret - optimum.sample_price * excess_rate,
            sampling_rate=rate,
            wait_after_nack=self._nack_waits / max(self._nacks, 1),
            sampling_age=self._sampling_ages / self._early_acks if self._early_acks else None,
            steps=self.steps,
            is_bound=is_bound,
        )


def require_optimum(task: Task) -> None:
    if not task.has_optimum:
        raise ValueError(
            "a trace or a custom link has no exact optimum: use aoi_gym.agents.replay on a trace"
        )


def steps_per_epoch(task: Task) -> float:
    """Roughly, on a Markov link."""
    scenario = task.scenario
    if not isinstance(scenario, MarkovScenario):
        return 1 / (1 - scenario.loss)
    return float(1 / max((scenario.chain.stationary * (1 - scenario.losses))[task.renewal_state], 1e-6))


def relative_to(optimum: AnySolution, regret: float) -> float:
    if optimum.average_penalty:
        return regret / abs(optimum.average_penalty)
    return math.inf if regret else 0.0
