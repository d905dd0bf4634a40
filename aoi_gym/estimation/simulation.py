"""Simulate remote estimation: an agent samples a source, and the receiver runs a Kalman filter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aoi_gym.agents.base import Agent, ProblemLike, env_in, task_of
from aoi_gym.agents.policies import WaitingRule, waiting_rule
from aoi_gym.checks import positive, whole
from aoi_gym.estimation.kalman_filter import Source, SourcePath
from aoi_gym.numerics.types import Array, Flags
from aoi_gym.problems.columns import stacked
from aoi_gym.problems.independent.model import PaperModel
from aoi_gym.problems.independent.scenario import Scenario, require_independent
from aoi_gym.problems.scenario import BaseScenario

if TYPE_CHECKING:
    from stable_baselines3.common.type_aliases import PolicyPredictor

_ROUND_TRIPS = 2000  # in a run of the default duration, which then takes about a second
_STEPS_PER_ROUND_TRIP = 20  # enough to draw each tooth of the age's sawtooth
_MOST_ENTRIES = 10_000_000  # of all the steps' matrices, which bounds the memory
_LEAST_RELATIVE_ERROR = 1e-12  # relative to the signal; a smaller estimation error is mostly rounding


@dataclass(frozen=True, eq=False)
class EstimationPath:
    """One random run of a source and of the receiver's estimate.

    Attributes:
        times: Evenly spaced, so that a plain mean over them is a time average.
        signal: The source, with a row for each time and a column for each component.
        estimate: The receiver's estimate, in the same shape.
        age: The age of the receiver's newest sample at each time.
        sample_times: When each sample was taken, lost ones included.
        arrival_times: When each sample arrived, or would have; the last may lie past the end.
        delivered: Whether each sample was delivered.
    """

    times: Array
    signal: Array
    estimate: Array
    age: Array
    sample_times: Array
    arrival_times: Array
    delivered: Flags

    @property
    def squared_error(self) -> Array:
        """‖signal − estimate‖² at each time. Its expectation is the penalty at that time's age."""
        return np.square(self.signal - self.estimate).sum(axis=1)


class _Sample(NamedTuple):
    taken: float
    arrival: float  # or when it would have arrived
    delivered: bool


def simulate_estimation(
    agent: "Agent | PolicyPredictor | Callable[[Array], Array]",
    scenario: ProblemLike = "estimation",
    *,
    duration: float | None = None,
    seed: int = 0,
) -> EstimationPath:
    """Simulate the source, its local sensor, and the Kalman filter that restarts at each delivered sample.

    The source is zero at time zero, which the receiver knows. The first sample is taken then, and delivered.

    Args:
        agent: An agent, a Stable-Baselines3 model or a function from a batch of observations to waits.
        scenario: A scenario or an environment whose penalty is `ou` or `kalman`.
        duration: In the scenario's time unit; by default 2,000 mean round trips.
    """
    task = task_of(scenario)
    model = without_memory(task.scenario)
    if not task.has_optimum:
        raise ValueError("a trace or a custom link cannot be simulated here: give a scenario")
    source, round_trip = Source(model.penalty), model.mean_round_trip
    duration = _ROUND_TRIPS * round_trip if duration is None else positive("duration", duration)
    step = min(source.longest_step, min(round_trip, duration) / _STEPS_PER_ROUND_TRIP)
    if duration > (longest := step * _MOST_ENTRIES / source.size**2):
        raise ValueError(
            f"a duration of {duration:.3g} takes too many steps of {step:.3g} to hold in memory: "
            f"give a duration below {longest:.3g}"
        )
    link_rng, source_rng = np.random.default_rng(whole("seed", seed, 0)).spawn(2)
    samples = _send_samples(waiting_rule(agent, env_in(scenario)), model, duration, link_rng)
    sample_times = np.array([sample.taken for sample in samples])
    arrival_times = np.array([sample.arrival for sample in samples])
    delivered = np.array([sample.delivered for sample in samples])

    # A random offset avoids aliasing with constant delays, which would bias the time averages.
    times = np.arange(step * source_rng.random(), duration, step)
    taken, known = sample_times[delivered], np.append(0.0, arrival_times[delivered][1:])
    nodes = np.union1d(times, taken)  # so that no sample is rounded to the grid
    on_grid = np.searchsorted(nodes, times)
    with np.errstate(over="ignore", invalid="ignore"):
        path = SourcePath(source, nodes, source_rng)
        estimate = path.estimate(np.searchsorted(nodes, taken), np.searchsorted(nodes, known))[on_grid]
        signal = path.signal[on_grid]
        _require_resolved(signal, estimate)
    age = times - taken[np.searchsorted(known, times, side="right") - 1]
    return EstimationPath(times, signal, estimate, age, sample_times, arrival_times, delivered)


def without_memory(scenario: BaseScenario) -> Scenario:
    return require_independent(scenario, "estimation", "use a scenario such as 'estimation'")


def _send_samples(
    rule: WaitingRule, scenario: Scenario, duration: float, rng: np.random.Generator
) -> list[_Sample]:
    """The sender never sees the signal, so its samples can be timed before the signal is drawn."""
    model = PaperModel(scenario.replace(penalty="linear"))  # its cost is not used
    state = model.start(rng, None)
    state.clock = state.age
    samples, waited, ack_age = [_Sample(0.0, state.age - state.backward, True)], 0.0, 0.0
    while True:
        observation = stacked(np.array([state.age]), state.backward, state.ack)
        ack_age = state.age if state.ack else ack_age
        wait = float(rule(observation, np.array([waited]), np.array([ack_age]))[0])
        if (taken := state.clock + wait) >= duration:
            return samples
        forward = model.advance(state, wait, rng).forward
        samples.append(_Sample(taken, taken + forward, state.ack == 1))
        waited = 0.0 if state.ack else waited + wait


def _require_resolved(signal: Array, estimate: Array) -> None:
    error = float(np.sqrt(np.square(signal - estimate).mean()))
    # Rounding alone gives an error near 1e-16 of the signal, so require one well above that.
    if not _LEAST_RELATIVE_ERROR * np.abs(signal).max() <= error < math.inf:
        raise ValueError(
            "the source is unstable, and grows until its estimation error is lost to rounding: "
            "give a shorter duration"
        )
