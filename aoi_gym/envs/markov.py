"""`AoIMarkov-v0`: the same task on a link with memory."""

from typing import Unpack

from gymnasium.vector import AutoresetMode

from aoi_gym.envs.arguments import EnvOptions
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.problems.catalogue import ScenarioLike

DEFAULT_SCENARIO = "outages"


class AoIMarkovEnv(AoISamplingEnv):
    """`AoISamplingEnv` on a link whose delays and loss depend on the state of a Markov chain.

    ## Observation: float32, in the scenario's time unit

    | Index | Meaning |
    |---|---|
    | 0 to 2 | the age, the backward delay and the ACK, as in `AoISamplingEnv` |
    | 3 | the round trip of the packet that this feedback is for |
    | 4 onwards | the state that this packet met, one-hot; left out if `hide_state` |

    With `episode="epoch"`, an episode ends at each ACK from the state that delivers most. With the state
    hidden, the optimum is only a bound: it belongs to a sender that is told more.
    """

    is_markov = True

    def __init__(
        self, scenario: ScenarioLike | None = None, *, hide_state: bool = False, **options: Unpack[EnvOptions]
    ):
        self._hide_state = hide_state
        super().__init__(DEFAULT_SCENARIO if scenario is None else scenario, **options)


class AoIMarkovVectorEnv(AoISamplingVectorEnv):
    """`AoIMarkovEnv` many times at once, each on a chain of its own."""

    is_markov = True

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | None = None,
        *,
        hide_state: bool = False,
        max_episode_steps: int | None = 1000,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Unpack[EnvOptions],
    ):
        self._hide_state = hide_state
        scenario = DEFAULT_SCENARIO if scenario is None else scenario
        super().__init__(
            num_envs, scenario, max_episode_steps=max_episode_steps, autoreset_mode=autoreset_mode, **options
        )
