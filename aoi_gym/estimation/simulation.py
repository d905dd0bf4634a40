"""Remote estimation played out: an agent samples a simulated source for a receiver that filters it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.agents.base import Problem, problem_of
from aoi_gym.agents.policies import waiting_rule
from aoi_gym.envs.dynamics import Dynamics, observations
from aoi_gym.estimation.kalman_filter import Source, SourcePath
from aoi_gym.model.checks import positive, whole
from aoi_gym.model.formula_penalties import Linear
from aoi_gym.model.link import RandomLink
from aoi_gym.model.types import Array

_ROUND_TRIPS = 2000  # in a run of the default duration
_STEPS_PER_ROUND_TRIP = 20
_MOST_ENTRIES = 10_000_000  # of all the steps' matrices, which bounds the memory
_LEAST_RELATIVE_ERROR = 1e-12  # against the signal; below it, rounding shows in the error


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
    delivered: NDArray[np.bool_]

    @property
    def squared_error(self) -> Array:
        """‖signal − estimate‖² at each time. Its expectation is the penalty at that time's age."""
        return np.square(self.signal - self.estimate).sum(axis=1)


def simulate_estimation(
    agent: Any, scenario: Any = "estimation", *, duration: float | None = None, seed: int = 0
) -> EstimationPath:
    """Simulate the source, its local sensor, and the Kalman filter that restarts at each delivered sample.

    The source is zero at time zero, which the receiver knows. The first sample is taken then, and delivered.

    Args:
        agent: An agent, a Stable-Baselines3 model or a function from a batch of observations to waits.
        scenario: A scenario or an environment whose penalty is `ou` or `kalman`.
        duration: In the scenario's time unit; by default 2,000 mean round trips.
    """
    problem = problem_of(scenario)
    if not problem.has_optimum:
        raise ValueError("a trace or a custom link cannot be simulated here: give a scenario")
    source, round_trip = Source(problem.scenario.penalty), problem.scenario.mean_round_trip
    duration = _ROUND_TRIPS * round_trip if duration is None else positive("duration", duration)
    step = min(source.longest_step, min(round_trip, duration) / _STEPS_PER_ROUND_TRIP)
    if duration > (longest := step * _MOST_ENTRIES / source.size**2):
        raise ValueError(
            f"a duration of {duration:.3g} takes too many steps of {step:.3g} to hold in memory: "
            f"give a duration below {longest:.3g}"
        )
    link_rng, source_rng = np.random.default_rng(whole("seed", seed, 0)).spawn(2)
    sample_times, arrival_times, delivered = _send_samples(agent, problem, duration, link_rng)

    # A random phase keeps the grid from falling in step with constant delays, which would bias its means.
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


def _send_samples(
    agent: Any, problem: Problem, duration: float, rng: np.random.Generator
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """When samples are taken, when they arrive, and whether. The sender never sees the signal."""
    rule = waiting_rule(agent, problem)
    sender = Dynamics[float](RandomLink(problem.scenario), Linear(1.0))  # its cost is not used
    sender.start(rng)
    sender.state.clock = sender.state.age
    samples, waited = [(0.0, sender.state.age - sender.state.backward, 1.0)], 0.0
    while True:
        wait = float(
            rule(
                observations(np.array([sender.state.age]), sender.state.backward, sender.state.ack),
                np.array([waited]),
            )[0]
        )
        if (taken := sender.state.clock + wait) >= duration:
            break
        sender.advance(rng, wait)
        samples.append((taken, taken + sender.last_step.forward, sender.state.ack))
        waited = 0.0 if sender.state.ack else waited + wait
    sample_times, arrival_times, acks = np.array(samples).T
    return sample_times, arrival_times, acks == 1


def _require_resolved(signal: Array, estimate: Array) -> None:
    error = float(np.sqrt(np.square(signal - estimate).mean()))
    # Once rounding has swamped the error it inflates the mean, but only to 1e-16 of the signal.
    if not _LEAST_RELATIVE_ERROR * np.abs(signal).max() <= error < math.inf:
        raise ValueError(
            "the source is unstable, and grows until its estimation error is lost to rounding: "
            "give a shorter duration"
        )
