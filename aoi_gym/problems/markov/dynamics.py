"""The paper's step on a Markov link. The feedback also reports the state that its packet met."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Generic

import numpy as np

from aoi_gym.numerics.types import Real
from aoi_gym.problems.columns import COMMON, TIME, Columns
from aoi_gym.problems.dynamics import BaseState, Dynamics, ExpectedStep, Step
from aoi_gym.problems.independent.dynamics import MeanStep
from aoi_gym.problems.independent.model import draw, transition
from aoi_gym.problems.links import RandomLink
from aoi_gym.problems.markov.link import MarkovLink
from aoi_gym.problems.markov.scales import markov_scales_of
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.scales import Scales

ROUND_TRIP, FIRST_STATE = 3, 4  # columns


@dataclass(slots=True)
class MarkovState(BaseState, Generic[Real]):
    age: Real
    area: Real  # P(age)
    backward: Real
    ack: Real
    round_trip: Real  # of the packet that the feedback reports on
    link_state: Any  # that this packet met


def markov_columns(n_states: int) -> Columns:
    """The round trip, and then the state, one-hot. With no states, it is hidden."""
    one_hot = {f"state_{index}_of_{n_states}": 1.0 for index in range(n_states)}
    return Columns.of("markov", {"round_trip": TIME, **one_hot}, hides_state=not n_states)


def columns_before_version_3(count: int) -> Columns:
    """Policies and models saved up to aoi-gym 0.2 hold only the number of their columns."""
    return COMMON if count <= len(COMMON) else markov_columns(count - FIRST_STATE)


class MarkovDynamics(Dynamics):
    """The past before an ACK still matters through the link's state. So an epoch ends only at an ACK from
    one chosen state, the renewal state."""

    condition_name = "state"

    def __init__(self, scenario: MarkovScenario, hide_state: bool = False):
        if hide_state not in (True, False):
            raise ValueError(f"hide_state must be True or False, got {hide_state!r}")
        super().__init__(scenario)
        self._link, self._shown_states = (
            MarkovLink(scenario),
            range(0 if hide_state else len(scenario.states)),
        )
        self.columns, self.can_stall = markov_columns(len(self._shown_states)), scenario.stops_the_clock
        self.conditions_to_meet = np.flatnonzero(scenario.chain.is_recurrent).tolist()

    def start(self, rng: np.random.Generator, count: int | None) -> MarkovState:
        return self._after_ack(*self._link.start(rng, count))

    def advance(self, state: MarkovState, wait: Any, rng: np.random.Generator) -> Step:
        age, since_last_send = state.age, state.round_trip + wait
        state.link_state, forward, backward, delivered = self._link.send(
            rng, state.link_state, since_last_send
        )
        state.age, state.area, penalty = transition(
            self.integral, state.area, age, wait, forward, backward, delivered
        )
        state.round_trip, state.backward, state.ack = forward + backward, backward, delivered
        return Step(age, wait, forward, backward, delivered, penalty, wait + forward + backward)

    def observe(self, state: MarkovState) -> tuple[Any, ...]:
        one_hot = [state.link_state == index for index in self._shown_states]
        return state.age, state.backward, state.ack, state.round_trip, *one_hot

    def condition(self, state: MarkovState) -> Any:
        return state.link_state

    link_met = condition

    @cached_property
    def renewal_state(self) -> int:
        """The one that delivered most in the trial, which makes epochs short."""
        delivering = [state.link_state[state.ack == 1] for state in self.trial.states]
        return int(np.bincount(np.hstack(delivering)).argmax())

    def ends_epoch(self, state: MarkovState) -> Any:
        return (state.ack == 1) & (state.link_state == self.renewal_state)

    def start_epoch(self, rng: np.random.Generator, count: int | None) -> MarkovState:
        _, forward, backward = self._renewal_link.start(rng, count)
        link_state = self.renewal_state if count is None else np.full(count, self.renewal_state)
        return self._after_ack(link_state, forward, backward)

    @property
    def steps_per_epoch(self) -> float:
        deliveries = self.scenario.chain.stationary * (1 - self.scenario.losses)
        return float(1 / max(deliveries[self.renewal_state], 1e-6))

    def measured_scales(self) -> Scales:
        """A wait may have to last until an outage has passed."""
        scales = super().measured_scales()
        return scales._replace(max_wait=max(scales.max_wait, float(self.trial.ages.max())))

    def model_scales(self) -> Scales:
        return self.measured_scales()._replace(max_wait=markov_scales_of(self.scenario).max_wait)

    def expected_step(self) -> ExpectedStep:
        """The mean is over the delays and loss of the state that the packet met, not over the states."""
        # A scenario cannot lose every packet, so a state's loss is given apart.
        means: list[ExpectedStep] = [
            MeanStep(self.scenario.lossless(state), state.loss).of_step
            if state.mean_round_trip
            else self._waiting_only
            for state in self.scenario.states
        ]
        return partial(_mean_in_its_state, means)

    def _waiting_only(self, step: Step, _: object) -> tuple[Any, Any]:
        return self.integral(step.age + step.wait) - self.integral(step.age), step.wait

    @cached_property
    def _renewal_link(self) -> RandomLink:
        return RandomLink(partial(draw, self.scenario.states[self.renewal_state]))

    def _after_ack(self, link_state: Any, forward: Any, backward: Any) -> MarkovState:
        trip = forward + backward
        return MarkovState(trip, self.integral(trip), backward, 1.0 + 0 * trip, trip, link_state)

    def _trial_wait(self, state: MarkovState) -> Any:
        """In a state with no delay, time would never pass, and so the link never move."""
        pause = 1 / self.scenario.max_rate if self.scenario.max_rate else 0.0
        return pause * (state.round_trip == 0)


def _mean_in_its_state(means: list[ExpectedStep], step: Step, state: MarkovState) -> tuple[Any, Any]:
    if not isinstance(state.link_state, np.ndarray):
        return means[state.link_state](step, state)
    by_state = np.array([mean(step, state) for mean in means])
    penalty, duration = np.take_along_axis(by_state, state.link_state[None, None], 0)[0]
    return penalty, duration
