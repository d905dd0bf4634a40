"""The states of a Markov link."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from aoi_gym.model.checks import finite, labelled, store
from aoi_gym.model.delay import Delay
from aoi_gym.model.discrete_delays import Constant
from aoi_gym.model.scenario import finite_delay
from aoi_gym.model.specs import DelayLike, check_keys

MAX_STATES = 16  # the solver's time grows faster than the square of this
_NO_DELAY = Constant(0)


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
