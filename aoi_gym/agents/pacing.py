"""The rule that `advise` recommends for a measured link."""

import numpy as np

from aoi_gym.agents.base import Agent, ProblemLike, problem_of
from aoi_gym.checks import non_negative
from aoi_gym.numerics.types import Array


class Pacing(Agent):
    """Leaves at least `threshold` from a delivered sample to the next, and `retry` from a lost one.

    Args:
        retry: By default `threshold`, which is even pacing. With 0, this is the agent `Threshold`.
        env: An environment or a scenario, which `predict` needs to turn waits into actions.
        timeout: How long after sending a loss is noticed, which no observation tells. `replay` fills it
            in, and so does an `env` on a log.
    """

    def __init__(
        self,
        threshold: float,
        retry: float | None = None,
        env: "ProblemLike | None" = None,
        *,
        timeout: float | None = None,
    ):
        super().__init__(None if env is None else problem_of(env).actions)
        self.threshold = non_negative("threshold", threshold)
        self.retry = self.threshold if retry is None else non_negative("retry", retry)
        if timeout is None:
            link = getattr(getattr(env, "unwrapped", None), "link", None)
            timeout = getattr(link, "timeout", None)
        self.timeout = None if timeout is None else non_negative("timeout", timeout)

    def _wait(self, observations: Array) -> Array:
        age, is_ack = observations[:, 0], observations[:, 2] == 1
        if self.retry and self.timeout is None and not is_ack.all():
            raise ValueError(
                "Pacing cannot see how long ago a lost sample was sent: give it timeout=, or an env on a log"
            )
        # After an ACK, the age is the time since that sample was sent.
        return np.maximum(np.where(is_ack, self.threshold - age, self.retry - (self.timeout or 0.0)), 0)
