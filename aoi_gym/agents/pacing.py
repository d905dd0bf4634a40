"""The rule that `advise` recommends for a measured link."""

import copy
from typing import Self

import numpy as np

from aoi_gym.agents.base import Agent, ProblemLike, task_of
from aoi_gym.checks import non_negative
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import ACK, AGE, COMMON


class Pacing(Agent):
    """Leaves at least `threshold` from a delivered sample to the next, and `retry` from a lost one.

    Args:
        retry: By default `threshold`, which is even pacing. With 0, this is the agent `Threshold`.
        env: An environment or a scenario, which `predict` needs to turn waits into actions.
        timeout: How long after sending a loss is noticed. It is needed only if the observation holds no
            round trip. `replay` fills it in, and so does an `env` on a log.
    """

    def __init__(
        self,
        threshold: float,
        retry: float | None = None,
        env: "ProblemLike | None" = None,
        *,
        timeout: float | None = None,
    ):
        super().__init__(None)
        self.threshold = non_negative("threshold", threshold)
        self.retry = self.threshold if retry is None else non_negative("retry", retry)
        self.timeout = None if timeout is None else non_negative("timeout", timeout)
        if env is not None:
            self._learn_of(task := task_of(env))
            self.actions = task.actions

    def _for_task(self, task: Task) -> Self:
        (agent := copy.copy(self))._learn_of(task)
        return agent

    def _learn_of(self, task: Task) -> None:
        """Find out how to tell when a lost sample was sent."""
        if self.timeout is None:
            self.timeout = getattr(task.link, "timeout", None)
        is_seen = self.timeout is None and "round_trip" in task.columns.names
        self.columns = task.columns if is_seen else COMMON

    def _wait(self, observations: Array) -> Array:
        age, is_ack = observations[:, AGE], observations[:, ACK] == 1
        if "round_trip" in self.columns.names:
            since_loss = observations[:, self.columns.names.index("round_trip")]
        elif self.retry and self.timeout is None and not is_ack.all():
            raise ValueError(
                "Pacing cannot see how long ago a lost sample was sent: give it timeout=, "
                "or an env on a log or on a Markov link"
            )
        else:
            since_loss = np.full_like(age, self.timeout or 0.0)
        # After an ACK, the age is the time since that sample was sent.
        return np.maximum(np.where(is_ack, self.threshold - age, self.retry - since_loss), 0)
