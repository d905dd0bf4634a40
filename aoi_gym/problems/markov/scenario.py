"""A sampling problem on a link with memory: its delays and loss follow a Markov chain."""

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.checks import finite, labelled, rate_limit, store
from aoi_gym.delays.base import Delay
from aoi_gym.delays.discrete import Constant
from aoi_gym.delays.kinds import DelayLike
from aoi_gym.numerics.types import Array
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.custom import CustomPenalty
from aoi_gym.penalties.kinds import PenaltyLike, as_penalty
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.markov.chain import Chain, checked_rates, checked_transitions
from aoi_gym.problems.scenario import BaseScenario, finite_delay
from aoi_gym.specs import check_keys

MAX_STATES = 16  # the solver's time grows faster than the square of this
_NO_DELAY = Constant(0)

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, init=False)
class LinkState:
    """The delays and the loss of a packet that is sent in this state. `loss` may be 1."""

    forward: Delay
    backward: Delay = _NO_DELAY
    loss: float = 0.0

    def __init__(self, forward: DelayLike, backward: DelayLike = _NO_DELAY, loss: float = 0.0):
        if not 0 <= finite("loss", loss) <= 1:
            raise ValueError(f"loss is a probability and must lie in [0, 1], got {loss!r}")
        store(self, forward=labelled("forward delay", lambda: finite_delay(forward)))
        store(self, backward=labelled("backward delay", lambda: finite_delay(backward)))
        store(self, loss=float(loss))

    @property
    def mean_round_trip(self) -> float:
        return self.forward.average + self.backward.average


def as_states(given: object) -> tuple[LinkState, ...]:
    if isinstance(given, str) or not isinstance(given, Sequence) or not given:
        raise ValueError(f"states must be a list with a dict for each state, got {str(given)[:60]!r}")
    if len(given) > MAX_STATES:
        raise ValueError(f"a link may have at most {MAX_STATES} states, got {len(given)}: merge similar ones")
    return tuple(labelled(f"state {index}", partial(_as_state, state)) for index, state in enumerate(given))


def _as_state(given: object) -> LinkState:
    if isinstance(given, LinkState):
        return given
    if not isinstance(given, Mapping):
        raise ValueError(f"expected a dict of forward, backward and loss, got {given!r}")
    check_keys(LinkState, given, "state")
    return LinkState(**given)


@dataclass(frozen=True, init=False)
class MarkovScenario(BaseScenario):
    """An immutable sampling problem on a Markov link. Creating one checks that it has a finite optimum.

    Args:
        states: For each state, a dict of `forward`, `backward` and `loss`. The last two default to 0.
        rates: `rates[i][j]` is the rate, per unit of time, of moving from state i to state j.
        transitions: In place of `rates`, the probability of that move from one packet to the next.
        penalty: As in `Scenario`.
        max_rate: The most samples per unit of time, on average. None or infinity is no limit.
    """

    kind, _format_version, _label = "markov", 2, "Markov scenario"

    states: tuple[LinkState, ...]
    rates: Matrix | None = None  # with zeros on the diagonal
    transitions: Matrix | None = None
    penalty: Penalty = dataclasses.field(kw_only=True)
    max_rate: float | None = None

    def __init__(
        self,
        states: Sequence[LinkState | Mapping[str, object]],
        *,
        penalty: PenaltyLike,
        rates: ArrayLike | None = None,
        transitions: ArrayLike | None = None,
        max_rate: float | None = None,
    ):
        store(self, states=as_states(states))
        if (rates is None) == (transitions is None):
            raise ValueError(
                "give either rates (per unit of time) or transitions (probabilities per packet), "
                f"got {'neither' if rates is None else 'both'}"
            )
        if rates is None:
            store(self, rates=None, transitions=_frozen(checked_transitions(transitions, len(self.states))))
        else:
            store(self, rates=_frozen(checked_rates(rates, len(self.states))), transitions=None)
        store(self, max_rate=rate_limit(max_rate))
        self._check_progress()
        store(self, penalty=labelled("penalty", lambda: as_penalty(penalty, self.mean_round_trip)))
        self._check_finite_average()
        self.check_penalty(self.least_spacing)

    @cached_property
    def chain(self) -> Chain:
        return Chain(np.array(self.rates or self.transitions), in_time=self.rates is not None)

    @cached_property
    def losses(self) -> Array:
        return np.array([state.loss for state in self.states])

    @cached_property
    def mean_round_trip(self) -> float:
        """Under the stationary distribution. With `rates`, a sender's own mean depends on its waits."""
        return float(self.chain.stationary @ [state.mean_round_trip for state in self.states])

    @property
    def delivery_probability(self) -> float:
        """Under the stationary distribution."""
        return float(self.chain.stationary @ (1 - self.losses))

    @property
    def least_spacing(self) -> float:
        """The mean time between deliveries of a sender that meets the rate limit and ignores the state."""
        return 1 / (self.max_rate * self.delivery_probability) if self.max_rate else 0.0

    @property
    def stops_the_clock(self) -> bool:
        """Whether zero-wait gets stuck: a state has no delay, and the chain moves only as time passes."""
        return bool(self.chain.move_rate) and not all(state.mean_round_trip for state in self.states)

    def lossless(self, state: LinkState) -> Scenario:
        """The i.i.d. scenario with the delays of one state, which must take some time."""
        return Scenario(state.forward, state.backward, 0.0, self.penalty)

    def check_penalty(self, threshold: float) -> None:
        """Raise if a callable penalty decreases or fails at any age likely with samples this far apart."""
        if isinstance(self.penalty, CustomPenalty):
            area = self.penalty.integral
            trip = max(sum(d.expect(area).reach for d in (s.forward, s.backward)) for s in self.states)
            longest_outage = -math.log(1e-12) * self.time_to_delivery().max()  # exceeded once in 10¹²
            self.penalty.checked_integral(threshold + 2 * trip + longest_outage)

    def time_to_delivery(self) -> Array:
        """Roughly, the mean time that failed attempts take from each state, without waits."""
        trips = np.array([state.mean_round_trip or self.mean_round_trip for state in self.states])
        retry = self.losses[:, None] * self.chain.after(np.arange(len(trips)), trips)
        return np.linalg.solve(np.eye(len(trips)) - retry, self.losses * trips)

    def replace(self, **fields: object) -> Self:
        """A copy with some fields changed. Giving `rates` drops `transitions`, and the other way round."""
        if fields.get("rates") is not None or fields.get("transitions") is not None:
            fields = {"rates": None, "transitions": None} | fields
        return super().replace(**fields)

    @classmethod
    def from_dict(cls, fields: Mapping[str, object]) -> Self:
        if misplaced := [field.name for field in dataclasses.fields(LinkState) if field.name in fields]:
            raise ValueError(
                f"on a Markov link each state has its own {' and '.join(misplaced)}: set that in `states`"
            )
        return super().from_dict(fields)

    def _links(self) -> Sequence[LinkState]:
        return self.states

    def _with_links(self, links: Sequence[LinkState]) -> Self:
        store(changed := copy.copy(self), states=tuple(links), losses=np.array([link.loss for link in links]))
        return changed

    def _delays_and_numbers(self) -> tuple[list[Delay], list[float]]:
        delays = [delay for state in self.states for delay in (state.forward, state.backward)]
        return delays, [*self.losses, self.max_rate or 0, self.chain.move_rate, *self.chain.move.ravel()]

    def _check_progress(self) -> None:
        if not self.delivery_probability:
            raise ValueError(
                "the link never delivers in the long run: give a loss below 1 to a state that it returns to"
            )
        if not self.mean_round_trip:
            raise ValueError(
                "no time would pass in the long run: give a delay to a state that the link returns to"
            )
        for index, state in enumerate(self.states):
            if self.rates and not (state.mean_round_trip or self.max_rate):
                raise ValueError(
                    f"state {index} has no delay and only time moves the link, so the best sender would "
                    "sample infinitely often: set max_rate, give the state a delay, or use transitions"
                )

    def _check_finite_average(self) -> None:
        for index, state in enumerate(self.states):
            if state.mean_round_trip:
                labelled(f"state {index}", partial(self.lossless, state))
            elif math.isinf(self.penalty.error_near_zero(state.forward)):
                raise ValueError(
                    f"the average penalty is minus infinity: state {index} has no delay, and the "
                    "penalty's pole at age zero has no finite integral; give the state a delay"
                )
        if (rate := self.penalty.growth_rate) and self.losses.any():
            retry = np.array([self._retry_growth(index, rate) for index in range(len(self.states))])
            if not np.isfinite(retry).all() or np.abs(np.linalg.eigvals(retry)).max() >= 1 - 1e-12:
                raise ValueError(
                    f"the average penalty of never waiting is infinite: at rate {rate:.4g}, the penalty "
                    "outgrows the runs of losses; use a slower penalty, less loss or shorter outages"
                )

    def _retry_growth(self, index: int, rate: float) -> Array:
        """E[exp(rate·round trip)·1{lost, next state j}] for each j, for a sample sent in this state."""
        state, n_states = self.states[index], len(self.states)
        growth = state.loss * np.eye(n_states)[index]
        for delay in (state.forward, state.backward) * bool(state.loss):
            values, weights = delay.excess_atoms.shifted(delay.lower)
            tilted = np.exp((exponents := rate * values + np.log(weights)) - exponents.max())
            moves = self.chain.after(np.arange(n_states)[:, None], values) if self.rates else None
            with np.errstate(over="ignore", invalid="ignore"):
                growth = growth * np.exp(delay.log_mgf(rate))
                growth = growth if moves is None else growth @ (tilted @ moves) / tilted.sum()
        return growth if self.rates else growth[index] * self.chain.move[index]


def _frozen(matrix: Array) -> Matrix:
    return tuple(map(tuple, matrix.tolist()))
