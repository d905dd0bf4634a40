"""Any agent or model as a function from plain observations to waits. It refuses rather than guess."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

import numpy as np
from gymnasium import spaces

from aoi_gym.agents.views import View, missing_wrappers, own_view, view_of
from aoi_gym.envs.layers import AnyEnv, is_sb3_env
from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import ACK


@runtime_checkable
class Waiter(Protocol):
    def wait(self, observations: Any, /) -> Any:
        """From a batch of plain observations to waits, in time units."""


@runtime_checkable
class Predictor(Protocol):
    def predict(self, observation: Any, /) -> Any:
        """An action, or an action and a recurrent state as in Stable-Baselines3."""


Policy = Waiter | Predictor | Callable[[Any], Any]
# From an observation, a recurrent state and the episode starts, to an action and the next state.
Actor = Callable[[Any, Any, Any], tuple[Any, Any]]


class WaitingRule(Protocol):
    def __call__(self, observations: np.ndarray, waited: Array, ack_age: Array | None = None, /) -> Array:
        """Also takes the time waited since the last ACK and, if it is known, the age at that ACK."""


HOW_TO_SCORE = "call evaluate_in_env(model, env) with the environment wrapped just as it was in training"


def waiting_rule(agent: Policy, env: "AnyEnv | None") -> WaitingRule:
    """Here a bare function gives waits. `env` is the one that the user gave, if any."""
    if isinstance(agent, Waiter):
        return lambda observations, *_: _checked(agent.wait(observations), len(observations))
    if isinstance(agent, Predictor):
        view = certain_view(agent, env)
        if view is None:
            raise ValueError(
                "cannot be sure what this model observes and what its actions mean: give its environment, "
                "with no wrappers but aoi-gym's, or a function from plain observations to waits; "
                f"or {HOW_TO_SCORE}"
            )
        return _from_model(agent, view)
    if callable(agent):
        return lambda observations, *_: _checked(agent(observations), len(observations))
    raise ValueError(f"an agent needs wait(observations) or predict(observations), got {agent!r}")


def certain_view(model: Predictor, env: "AnyEnv | None") -> View | None:
    """The view through the environment that the user gave, or else the model's own."""
    own = own_view(model)
    if env is None:
        return own
    given = view_of(env)
    if given is None:
        return None
    if fits(model, given.features.space()):
        return given
    # A plain environment can stand for the wrapped one in which the model learned.
    is_plain = given.features.space() == given.features.columns.space()
    is_stamped = getattr(model, "env", None) is None
    return own if own and is_plain and (is_stamped or own.actions == given.actions) else None


def warn_if_unlike_training(model: object, env: AnyEnv) -> None:
    """The score will be true of `env`, but is hardly the one that was meant."""
    own, given = own_view(model), view_of(env)
    held: Any = getattr(model, "env", None)
    if is_sb3_env(held) and (missing := missing_wrappers(held, env)):
        difference = f"behind {' and '.join(missing)}, which this environment lacks"
    elif own and given and own != given and fits(model, given.features.space()):
        difference = "with other scales or another max_wait than this environment's"
    else:
        return
    warnings.warn(f"the model learned {difference}, and is scored as it acts here", stacklevel=3)


def fits(model: object, observation_space: spaces.Space, action_space: spaces.Space | None = None) -> bool:
    """False if the model says that it was made for other spaces."""
    action_space = action_space or spaces.Box(-1.0, 1.0, (1,), np.float32)
    given = {"observation_space": observation_space, "action_space": action_space}
    return all(getattr(model, name, space) == space for name, space in given.items())


def predictor_of(model: Predictor) -> Actor:
    accepted = inspect.signature(model.predict).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())

    def predict(observation: Any, state: Any, episode_start: Any) -> tuple[Any, Any]:
        offered = {"state": state, "episode_start": episode_start, "deterministic": True}
        result = model.predict(
            observation, **{k: v for k, v in offered.items() if takes_all or k in accepted}
        )
        action, state = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
        if state is not None and not (takes_all or "state" in accepted):
            raise ValueError(
                "the policy returns a state that it cannot be given back: let predict take state="
            )
        return action, state

    return predict


def _from_model(model: Predictor, view: View) -> WaitingRule:
    predict, columns = predictor_of(model), view.features.columns

    def rule(observations: np.ndarray, waited: Array, ack_age: Array | None = None) -> Array:
        if threshold := view.features.shadow_threshold:
            if ack_age is None:
                raise ValueError(
                    "this model observes its shadow, which a log has none of: train it on the log"
                )
            waited = waited - np.maximum(threshold - ack_age, 0) * (1 - observations[:, ACK])
        if observations.shape[1] != len(columns) and not columns.hides_state:
            raise ValueError(
                f"the model learned on {columns}, which this link does not show: give a scenario like its own"
            )
        actions, state = predict(view.features.batch(observations, waited), None, None)
        if state is not None:
            raise ValueError(f"a recurrent model must be played step by step: {HOW_TO_SCORE}")
        return _checked(view.actions.wait_for(np.reshape(actions, (-1, 1))), len(observations))

    return rule


def _checked(waits: Any, count: int) -> Array:
    waits = np.asarray(waits, dtype=np.float64).ravel()
    if len(waits) != count:
        raise ValueError(f"the agent gave {len(waits)} waits for {count} observations: it must take a batch")
    if not (valid := np.isfinite(waits) & (waits >= 0)).all():
        raise ValueError(f"the agent chose a wait of {waits[~valid][0]}: it must be finite and non-negative")
    return waits
