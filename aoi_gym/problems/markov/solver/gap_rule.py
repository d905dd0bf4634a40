"""Evaluate a rule that keeps a minimum gap between samples, whatever the link's state."""

from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.problems.markov.chain import long_run_shares
from aoi_gym.problems.markov.solver.evaluation import evaluate_policy
from aoi_gym.problems.markov.solver.policy import Choices, Policy, mixed_policy
from aoi_gym.problems.markov.solver.problem import FiniteProblem
from aoi_gym.problems.markov.solver.refinement import Estimate, refine


class Traffic(NamedTuple):
    shares: Array  # of the packets that meet each state
    sampling_rate: float


class GapRule(NamedTuple):
    """After an ACK the least gap is `after_ack` with `probability`, and `otherwise` if not."""

    after_ack: float
    after_loss: float
    otherwise: float = 0.0
    probability: float = 1.0

    def policy(self, problem: FiniteProblem, ages: Array) -> Policy:
        policy = [
            Choices(
                packet.round_trip.weights,
                np.maximum(packet.round_trip.values, self.after_ack),
                np.tile(np.maximum(packet.round_trip.values, self.after_loss), (len(ages) if loss else 0, 1)),
            )
            for packet, loss in zip(problem.packets, problem.scenario.losses, strict=True)
        ]
        if self.probability == 1:
            return policy
        other = GapRule(self.otherwise, self.after_loss).policy(problem, ages)
        return mixed_policy(policy, other, self.probability)

    def traffic(self, problem: FiniteProblem) -> Traffic:
        """The state shares and the sampling rate. They do not depend on the age, so this is cheap."""
        scenario, moves, durations = problem.scenario, [], []
        for state, choices in enumerate(self.policy(problem, np.zeros(1))):
            gaps, loss = np.append(choices.after_ack, choices.after_loss), scenario.losses[state]
            weights = np.outer([1 - loss, loss], choices.weights).ravel()[: len(gaps)]
            moves.append(weights @ scenario.chain.after(state, gaps))
            durations.append(weights @ gaps + problem.packets[state].tail_time)
        shares = long_run_shares(np.maximum(moves, 0))
        return Traffic(shares, float(1 / (shares @ durations)))

    def refined(self, problem: FiniteProblem) -> Estimate[None]:
        return refine(problem, self.estimate, None)

    def estimate(self, problem: FiniteProblem, _: None = None) -> Estimate[None]:
        run = evaluate_policy(problem, self.policy(problem, problem.grid.ages))
        return Estimate(
            result=None,
            average_penalty=run.average_penalty,
            sampling_rate=run.sampling_rate,
            values=run.values(0.0),
            visits=run.visits,
            policy_at=lambda ages: self.policy(problem, ages),
        )
