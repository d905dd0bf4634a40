"""What an agent achieves on a measured link."""

import copy
import os
import warnings

import numpy as np

from aoi_gym.agents.base import ProblemLike, env_in
from aoi_gym.agents.memory import snapshot
from aoi_gym.agents.pacing import Pacing
from aoi_gym.agents.policies import Policy, Predictor, Waiter, WaitingRule, waiting_rule
from aoi_gym.checks import one_of
from aoi_gym.penalties.formulas import Linear
from aoi_gym.penalties.kinds import PenaltyLike, as_penalty
from aoi_gym.problems.columns import COMMON, stacked
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.reading import read_trace
from aoi_gym.traces.replay.replayer import Replayer
from aoi_gym.traces.replay.totals import WHOLE, Replay
from aoi_gym.traces.trace import Trace

TraceLike = Trace | str | os.PathLike[str]


def replay(
    agent: Policy,
    trace: TraceLike,
    *,
    penalty: PenaltyLike | None = None,
    timeout: float | None = None,
    env: "ProblemLike | None" = None,
    by: str = "time",
) -> Replay:
    """The `average_penalty` and the `sampling_rate`, per ms, of an agent on a log that loops.

    All of the log's time counts evenly, and the result is the same on every call.

    Args:
        agent: An agent, a Stable-Baselines3 model or a function from a batch of observations to waits.
        trace: A `Trace`, or the path of a log.
        penalty: Of the age in ms, in any form that a scenario takes. By default the age itself.
        timeout: Milliseconds until a loss is noticed. By default the median round trip.
        env: For a Stable-Baselines3 model, the environment it learned in, which fixes what it observes
            and what its actions mean. By default the one attached to the model. With neither it is refused.
        by: "time": a packet meets the fate of the last probe sent before it. "probe": each packet meets
            the next probe's. `Advice.judged_by` says which suits a log.
    """
    link = link_of(trace, timeout)
    penalty = Linear(1.0) if penalty is None else as_penalty(penalty, link.timeout)
    order = np.arange(len(link.trace)) if one_of("way to replay", by, ("time", "probe")) == "probe" else None
    rule = rule_of(agent, link, env)
    if isinstance(agent, Waiter) or not isinstance(agent, Predictor):
        _warn_of_memory(agent, rule, link)
    return Replayer(link, penalty, order).play(rule).checked().over(WHOLE)


def _warn_of_memory(agent: Policy, rule: WaitingRule, link: TraceLink) -> None:
    """A replay plays many parts of the log side by side, which would mix them in an agent's memory."""
    ages, nothing = np.quantile(link.trace.round_trips, [0.5, 0.1, 0.9]), np.zeros(1)
    rule(stacked(ages[:1], ages[0] / 2, 1.0), nothing)  # it may fill caches
    before = snapshot(agent)
    for age, ack in ((ages[1], 1.0), (ages[1] + link.timeout, 0.0), (ages[2], 1.0)):
        rule(stacked(np.array([age]), ack * age / 2, ack), nothing)
    if snapshot(agent) != before:
        warnings.warn(
            "calling this agent may change it, and a replay gives it unrelated parts of the log: "
            "if its waits depend on its memory, play it in gym.make('AoISampling-v0', trace=...)",
            stacklevel=3,
        )


def link_of(trace: TraceLike, timeout: float | None) -> TraceLink:
    if not isinstance(trace, Trace | str | os.PathLike):
        raise ValueError(f"a trace is a Trace or the path of a log, got {type(trace).__name__}")
    return TraceLink(trace if isinstance(trace, Trace) else read_trace(trace), timeout)


def rule_of(agent: Policy, link: TraceLink, env: "ProblemLike | None" = None) -> WaitingRule:
    """Only a model that gives actions, and not waits, needs its environment."""
    if isinstance(agent, Pacing):
        agent = copy.copy(agent)
        agent.timeout, agent.columns = link.timeout, COMMON
    return waiting_rule(agent, env_in(env))
